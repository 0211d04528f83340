let main = (meas . H) (new 0)
