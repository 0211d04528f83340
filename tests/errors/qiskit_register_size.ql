let main = map meas (new 3)
