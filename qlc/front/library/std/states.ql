-- Entangled states. Each is a unitary that makes its state from qubits in state 0, so it can be undone or controlled.

let ghz_state qs =
  let rec spread q rest = match rest with
    | [] -> [q]
    | next :: rest -> CNOT @ (q, next); q :: spread next rest in
  match qs with [] -> [] | q :: rest -> spread (H q) rest

-- The 1 starts on the first qubit. Each of the n qubits that are left keeps it with probability 1 / n, or hands it on.
let w_state qs =
  let rec share (n : int) q rest = match rest with
    | [] -> [q]
    | next :: rest ->
        -- On a target in state 0, this is a controlled rotation with a single gate on two qubits.
        let angle = acos (sqrt (1 / real n)) in
        let (q, next) = CZ (q, RY (-angle) next) in
        let (next, q) = CNOT (RY angle next, q) in
        q :: share (n - 1) next rest in
  let (n, q :: rest) = with_length qs in
  share n (X q) rest
