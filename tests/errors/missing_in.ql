let main =
  let q = new 0
  meas q
