let main =
  let q = new 0 in
  q = H q
  meas q
