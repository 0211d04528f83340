let main = meas (adjoint (fun q -> new (meas q)) (new 0))
