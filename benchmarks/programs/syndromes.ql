-- Rounds of parity checks on a repetition code of n qubits, each of which is rotated a little before every round.
let rec checks q rest = match rest with
  | [] -> ([], [q])
  | next :: rest ->
      let (q, check) = CNOT (q, new 0) in
      CNOT @ (next, check);
      let bit = meas check in
      let (bits, rest) = checks next rest in
      (bit :: bits, q :: rest)
let round (history, qs) =
  let q :: rest = map (RX 0.1) qs in
  let (bits, qs) = checks q rest in
  (bits :: history, qs)
let main n rounds =
  let (history, qs) = repeat rounds round ([], qubits n) in
  (history, map meas qs)
