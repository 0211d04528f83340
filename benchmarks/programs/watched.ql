-- Layers of rotations and CZ on 12 qubits, with one measurement after each. Hardly two shots share a path.
import "std/lists.ql"

let rec chain q rest = match rest with
  | [] -> [q]
  | next :: rest -> CZ @ (q, next); q :: chain next rest
let layer qs k =
  let q :: rest = map (RX (0.5 + real k / 8)) qs in
  apply_at (k mod 12) (fun q -> new (meas q)) (chain q rest)
let main n = foldl (fun odd q -> odd xor meas q) 0 (foldl layer (qubits 12) (range n))
