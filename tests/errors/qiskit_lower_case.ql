let main = meas (h (new 0))
