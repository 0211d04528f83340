let main = map (\q -> H q) (qubits 2)
