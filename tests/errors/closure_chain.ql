let main =
  let q = H (new 0) in
  let read () = meas q in
  let both () = not (read ()) in
  (both (), both ())
