import "nowhere.qasm" as theirs
let main = theirs (qubits 2)
