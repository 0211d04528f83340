let main = let q = new 0 in meas (RY q 0.5)
