let rec tries k = if coin () then k else tries (k + 1)
let main = ([coin (), coin ()], tries 0)
