let main = meas (H (new ()))
