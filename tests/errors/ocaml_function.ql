let flip = function 0 -> 1 | 1 -> 0
let main = flip 0
