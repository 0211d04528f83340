let main = meas (RY (0.5, new 0))
