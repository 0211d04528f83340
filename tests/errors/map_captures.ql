let main = let c = new 1 in map (fun q -> CNOT (c, q)) (qubits 2)
