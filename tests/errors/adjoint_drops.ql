let first (h :: _) = [h]
let main = adjoint first (qubits 2)
