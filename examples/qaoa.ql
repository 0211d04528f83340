-- QAOA looks for the largest cut of a graph, here a ring of six nodes. Each layer takes a pair of angles. If they are
-- left open they become parameters of the circuit, which examples/qaoa.py optimises. For two layers, try
-- `qlc compile examples/qaoa.ql --inputs 2`. To run it, give the angles, as in `--arg '[(pi / 4, pi / 8)]'`: these are
-- the best for one layer, and cut three quarters of the edges on average. The result is (size of the cut, sides).
-- args: "[(pi / 4, pi / 8)]"
import "std/lists.ql"

let nodes = 6
let edges = map (fun i -> (i, (i + 1) mod nodes)) (range nodes)

-- The phase e^(-i gamma) where the two ends differ.
let edge_phase gamma = within CNOT (fun (a, b) -> (a, P (-gamma) b))

let layer qs (gamma, beta) =
  foldl (fun qs edge -> apply_at_pair edge (edge_phase gamma) qs) qs edges |> map (RX (2 * beta))

let cut sides =
  let side i =
    let s :: _ = drop i sides in
    s in
  foldl (fun size (i, j) -> size + (if side i xor side j then 1 else 0)) 0 edges

let main angles =
  let sides = foldl layer (map H (qubits nodes)) angles |> map meas in
  (cut sides, sides)
