let main = meas (new True)
