let main = let a = new 0 and b = new 1 in CNOT (a, b)
