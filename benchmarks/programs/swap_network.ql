-- A spin glass as it is written for a line of qubits: neighbours interact and swap, until every pair has met.
let meet angle pair = let (a, b) = CNOT pair in SWAP (CNOT (a, RZ angle b))
let rec pairs angle qs = match qs with
  | a :: b :: rest -> meet angle @ (a, b); a :: b :: pairs (angle + 0.1) rest
  | rest -> rest
let layer qs k =
  let q :: rest = qs in
  map (RX 0.3) (if k mod 2 == 0 then pairs 0.2 (q :: rest) else q :: pairs 0.5 rest)
let main n = foldl layer (map H (qubits n)) (range n)
