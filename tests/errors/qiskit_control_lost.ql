let main =
  let a = H (new 0) in
  let b = CNOT (a, new 0) in
  meas b
