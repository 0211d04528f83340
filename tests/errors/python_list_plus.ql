let main = qubits 1 + qubits 2
