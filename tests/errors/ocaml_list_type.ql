let all (qs : qbit list) = map H qs
let main = all (qubits 2)
