let main = meas (RY (np.pi / 2) (new 0))
