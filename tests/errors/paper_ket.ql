let main = meas (H |0>)
