gate G = [[1, 1], [1, -1]]
let main = G (new 0)
