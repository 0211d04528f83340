-- Trotter steps of an Ising chain of 100, with qubits picked by position. The field grows, so no two steps are alike.
import "std/lists.ql"
let bond (a, b) = CNOT @ (a, b); CNOT (a, RZ 0.2 b)
let step qs k = foldl (fun qs i -> apply_at_pair (i, i + 1) bond qs) qs (range 99) |> map (RX (real (k + 1) / 500))
let main n = foldl step (qubits 100) (range n) |> map meas
