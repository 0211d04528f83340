let both (p : (qbit, qbit)) = CNOT p
let main = both (new 0, new 0)
