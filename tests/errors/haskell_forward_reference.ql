let main = meas (plus ())
let plus () = H (new 0)
