let main =
  let q = new 0 in
  H q
  meas q
