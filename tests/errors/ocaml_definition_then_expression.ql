let flip q = X q

meas (flip (new 0))
