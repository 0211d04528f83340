let rec tries k = if coin () then k else tries (k + 1)
let main = tries 0
