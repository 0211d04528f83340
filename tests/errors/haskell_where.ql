let main = meas q where q = H (new 0)
