let main = map(H, qubits(2))
