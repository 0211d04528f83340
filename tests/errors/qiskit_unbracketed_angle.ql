let main = meas (RY pi/2 (new 0))
