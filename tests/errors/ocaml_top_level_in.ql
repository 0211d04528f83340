let flip q = X q
let q = new 0 in meas (flip q)
