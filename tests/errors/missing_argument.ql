let main n = qubits n
