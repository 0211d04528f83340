let rec len [] = 0
    len (x :: xs) = 1 + len xs
let main = len [2]
