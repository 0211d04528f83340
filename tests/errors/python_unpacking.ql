let main =
  let a, b = CNOT (H (new 0), new 0) in
  (meas a, meas b)
