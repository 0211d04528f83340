let main = let q = new 0 in CNOT (q, q)
