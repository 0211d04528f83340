let main = QuantumCircuit 2
