let main = map (lambda q: H q) (qubits 2)
