let all (qs : [qbit]) = map H qs
let main = all (qubits 2)
