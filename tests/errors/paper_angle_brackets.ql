let main = CNOT <new 0, new 1>
