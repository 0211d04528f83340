let main = map (+ 1) [2, 3]
