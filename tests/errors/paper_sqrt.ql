gate G = [[1/√2, 1/√2], [1/√2, -1/√2]]
let main = G (new 0)
