flip :: Qubit -> Qubit
let flip q = X q
let main = meas (flip (new 0))
