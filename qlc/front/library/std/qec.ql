-- Quantum error correction. A Pauli string has a number for each qubit: 0, 1, 2 and 3 stand for I, X, Y and Z.

-- Declares that `b`, a parity of measurements, is the same in all shots without noise. It fires where `b` differs.
let detector b = _detector [] b

-- The same, with coordinates for Stim's diagrams.
let detector_at coordinates b = _detector coordinates b

-- `b`, another such parity, with the flip that a decoder infers from the detectors that were declared so far.
let corrected b = _corrected b

-- Measures a Pauli string with one ancilla, and returns the qubits too. The bit is 1 for the eigenvalue -1.
let measure_pauli (string : list int) qs =
  let couple p pair =
    if p == 0 then pair
    else if p == 1 then CNOT pair
    else if p == 2 then CY pair
    else if p == 3 then CZ pair
    else fail "a Pauli string has 0, 1, 2 and 3 for I, X, Y and Z, and no {}" [p] in
  let next (ancilla, done) (p, q) = let (ancilla, q) = couple p (ancilla, q) in (ancilla, q :: done) in
  let (width, qs) = with_length qs in
  if width != length string then
    fail "the Pauli string has length {}, and there are {} qubits; they must be equal" [length string, width]
  else
    let (ancilla, done) = foldl next (H (new 0), []) (zip string qs) in
    (meas (H ancilla), rev done)
