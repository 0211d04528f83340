let flip q = X q
let main = ﬂip (new 0)
