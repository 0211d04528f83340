-- A fault-tolerant memory in the Steane code, with the flags of Chao and Reichardt, "Quantum error correction with only
-- two extra qubits". It keeps the logical state 0 for some rounds, and the result is 1 for a logical error. No single
-- fault causes one, so under `--noise p` their rate falls as p^2. steane_code.py plots it.
-- args: 1
-- expect: {"0": 1}
-- large: yes
import "std/lists.ql"
import "std/noise.ql"

-- Qubit i is in the checks that the binary digits of i + 1 name, so those digits are the syndrome of its error.
let checks = [[3, 4, 5, 6], [1, 2, 5, 6], [0, 2, 4, 6]]
let syndrome_of bits = map (fun check -> parity (map (fun i -> nth i bits) check)) checks

-- A probe in the state + measures a product of X if it is coupled to the qubits by CNOT, and of Z if by CZ.
let touch couple (probe, qs) i =
  let probe :: qs = apply_at_pair (0, i + 1) couple (probe :: qs) in
  (probe, qs)

let plain couple check qs =
  let (probe, qs) = foldl (touch couple) (H (new 0), qs) check in
  (meas (H probe), qs)

-- An X on the probe half-way spreads to the last two qubits, which is called a hook. It also raises the flag.
let flagged couple [a, b, c, d] qs =
  let (probe, qs) = touch couple (H (new 0), qs) a in
  let (probe, flag) = CNOT (probe, new 0) in
  let (probe, qs) = foldl (touch couple) (probe, qs) [b, c] in
  CNOT @ (probe, flag);
  let (probe, qs) = touch couple (probe, qs) d in
  ((meas (H probe), meas flag), qs)

let each_check measure qs =
  foldl (fun (found, qs) check -> let (x, qs) = measure check qs in (append found [x], qs)) ([], qs) checks

-- A syndrome points to one qubit, unless it is that of a hook whose flag is up.
let correct pauli flags syndrome qs =
  let hook (flag, [_, _, c, d]) =
    let pair = map (fun i -> i == c || i == d) (range 7) in
    (flag && syndrome == syndrome_of pair, pair) in
  let single = map (fun i -> syndrome == from_int 3 (i + 1)) (range 7) in
  let wrong = foldl (fun rest (fits, pair) -> if fits then pair else rest) single (map hook (zip flags checks)) in
  map (fun (is_wrong, q) -> if is_wrong then pauli q else q) (zip wrong qs)

-- A fault in the encoder can spread too, and then it flips the logical Z on qubits 2, 4 and 5.
let rec prepare () =
  let spread qs (first :: others) =
    foldl (fun qs i -> apply_at_pair (first, i) CNOT qs) (apply_at first H qs) (rev others) in
  let (flipped, qs) = plain CZ [2, 4, 5] (foldl spread (qubits 7) checks) in
  if flipped then prepare () else qs

-- After an alarm the one fault that we allow for has happened, so plain checks can be trusted.
let round qs =
  let (of_x, qs) = each_check (flagged CNOT) (idle qs) in
  let (of_z, qs) = each_check (flagged CZ) qs in
  if any (fun (odd, flag) -> odd || flag) (append of_x of_z) then
    let (phases, qs) = each_check (plain CNOT) qs in
    let (flips, qs) = each_check (plain CZ) qs in
    qs |> correct X (map snd of_x) flips |> correct Z (map snd of_z) phases
  else qs

-- A syndrome other than 0 means that one of the measured bits is wrong.
let read qs =
  let bits = map meas qs in
  parity bits xor any id (syndrome_of bits)

let main rounds = prepare () |> repeat rounds round |> read
