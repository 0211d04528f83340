-- Layers of rotations and CNOTs on n qubits, as in ansatz.ql, with every gate bearing on the result. Only the last
-- four qubits are measured, so that an exact run spends its time on the state and not on printing it.
import "ansatz.ql"
import "std/lists.ql"

let main n layers = foldl layer (qubits n) (range layers) |> drop (n - 4) |> map meas
