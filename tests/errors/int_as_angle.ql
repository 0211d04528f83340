let main = map (fun k -> RY (pi / k) (new 0)) (range 3)
