-- A Trotter step over long Pauli strings, as in chemistry: the eight strings of a double excitation, on each four
-- neighbouring qubits. 1 is X and 2 is Y.
import "std/pauli.ql"

let strings =
  [[1, 1, 1, 2], [1, 1, 2, 1], [1, 2, 1, 1], [1, 2, 2, 2], [2, 1, 1, 1], [2, 1, 2, 2], [2, 2, 1, 2], [2, 2, 2, 1]]
let pad count string = repeat count (fun rest -> 0 :: rest) string
let excite n qs at =
  foldl (fun qs string -> pauli_rotation (pad at (append string (pad (n - 4 - at) []))) 0.2 qs) qs strings
let main n = foldl (excite n) (map (fun k -> RY (0.3 + real k) (new 0)) (range n)) (range (n - 3))
