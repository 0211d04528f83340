let main = CNOT (H 0, 0)
