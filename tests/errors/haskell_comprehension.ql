let main = [meas (H q) | q <- qubits 3]
