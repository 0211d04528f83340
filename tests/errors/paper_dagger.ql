let main = meas (T† (new 0))
