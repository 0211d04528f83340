let main = List.map H (qubits 2)
