let main =
  let q = new 0 in
  let _ = H q in
  meas q
