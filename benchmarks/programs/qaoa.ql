-- QAOA for the largest cut of a graph of degree 3: a ring of an even number of nodes, with opposite nodes joined.
import "std/lists.ql"

let edges n = append (map (fun i -> (i, (i + 1) mod n)) (range n)) (map (fun i -> (i, i + n div 2)) (range (n div 2)))
let zz angle pair = let (a, b) = CNOT pair in CNOT (a, RZ angle b)
let layer n qs k =
  foldl (fun qs edge -> apply_at_pair edge (zz (0.4 + real k / 10)) qs) qs (edges n) |> map (RX (0.7 - real k / 10))
let main n layers = foldl (layer n) (map H (qubits n)) (range layers) |> map meas
