let rec ones : list bit = 1 :: ones
let main = ones
