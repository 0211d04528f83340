let small n = match n with 0 | 1 -> 1 | _ -> 0
let main = small 2
