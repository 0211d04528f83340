let main = [meas q for q in qubits 3]
