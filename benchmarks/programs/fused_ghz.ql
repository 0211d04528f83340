-- A GHZ state in constant depth, from measured parities of neighbours. The final rotation shows its coherence.
let rec fuse q flip rest =
  let done q = meas (RY 0.9 (if flip then X q else q)) in
  match rest with
  | [] -> [done q]
  | next :: rest ->
      let (q, check) = CNOT (q, new 0) in
      CNOT @ (next, check);
      done q :: fuse next (flip xor meas check) rest
let main n = fuse (H (new 0)) 0 (map H (qubits (n - 1)))
