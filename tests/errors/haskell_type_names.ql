let flip (q : Qubit) = X q
let main = flip (new 0)
