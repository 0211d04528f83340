flip q = X q
main = meas (flip (new 0))
