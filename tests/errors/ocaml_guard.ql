let sign n = match n with k when k < 0 -> 1 | _ -> 0
let main = sign 2
