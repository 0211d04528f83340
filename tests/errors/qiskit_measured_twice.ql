let main =
  let q = H (new 0) in
  let a = meas q in
  (a, meas q)
