import "std/states.ql"

let main n = w_state (qubits n)
