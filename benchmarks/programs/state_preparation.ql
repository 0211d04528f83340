-- Loads a distribution into amplitudes, with a rotation of each qubit for each value of the qubits before it.
import "std/lists.ql"

let total ps = foldl (fun a b -> a + b) 0.0 ps
let rec load ps qs = match qs with
  | [] -> []
  | q :: rest ->
      let (low, high) = split (length ps div 2) ps in
      let (q, rest) = ctrl (load high) (RY (2 * acos (sqrt (total low / total ps))) q, rest) in
      let (q, rest) = ctrl (load low) (X q, rest) in
      X q :: rest
let main n = load (map (fun k -> real k + 1) (range (2 ^ n))) (qubits n)
