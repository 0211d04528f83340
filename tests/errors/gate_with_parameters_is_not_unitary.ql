gate G t = [[1, 0], [0, t]]
let main = meas (G 0.5 (new 0))
