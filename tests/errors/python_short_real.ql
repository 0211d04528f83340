let main = meas (RY .5 (new 0))
