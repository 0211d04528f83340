let flip q = X q
