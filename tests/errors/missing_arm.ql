let f l = match l with [] -> 0 | [1, _] -> 1 | 0 :: _ -> 1
let main = 0
