let flip q = return X q
let main = meas (flip (new 0))
