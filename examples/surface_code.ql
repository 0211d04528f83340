-- A memory in the rotated surface code of distance d. The result is 1 for a logical error, after decoding.
-- With `--noise p` it has the error model of Stim's "surface_code:rotated_memory_z".
-- surface_code.py plots its threshold.
-- args: 3 3
-- expect: {"0": 1}
-- large: yes
import "std/lists.ql"
import "std/noise.ql"
import "std/qec.ql"

-- A check sits at a corner (x, y) between the d by d data qubits. Those of X and of Z make a chessboard.
type check = {x : int, y : int, of_x : bit}

let checks_of d =
  let corner n = {x = n mod (d + 1), y = n div (d + 1), of_x = (n mod (d + 1) + n div (d + 1)) mod 2 == 1} in
  let is_used c =
    let across = if c.of_x then c.x else c.y in
    0 < across && across < d in
  filter is_used (map corner (range ((d + 1) ^ 2)))

-- The data qubit that a check meets in a step from 0 to 3, as a list, which is empty beyond the edge.
-- The two kinds go round in different orders, so that a fault half-way spreads across the logical operator.
let met d c step =
  let (left, up) = if c.of_x then (step mod 2, step div 2) else (step div 2, step mod 2) in
  let (column, row) = (c.x - left, c.y - up) in
  if 0 <= min column row && max column row < d then [row * d + column] else []

-- Measures all checks, each with an ancilla. The ancillas come first in the list of all qubits.
let measure_checks d checks data =
  let count = length checks in
  let numbered = zip (range count) checks in
  let hadamards qs = foldl (fun qs (n, c) -> if c.of_x then apply_at n H qs else qs) qs numbered in
  let couple step qs (n, c) =
    foldl (fun qs q -> apply_at_pair (if c.of_x then (n, count + q) else (count + q, n)) CNOT qs) qs (met d c step) in
  let layer qs step = foldl (couple step) qs numbered in
  let (ancillas, data) =
    split count (hadamards (foldl layer (hadamards (append (qubits count) (idle data))) (range 4))) in
  (map meas ancillas, data)

-- Declares that each check repeats its last outcome. With `only_z`, the checks of X are left out.
let compare only_z checks last now =
  let one (c, (a, b)) = if only_z && c.of_x then () else detector (a xor b) in
  foldl (fun () each -> one each) () (zip checks (zip last now))

-- The logical bit as it is read, before decoding.
let memory d rounds =
  let checks = checks_of d in
  let round (last, data) =
    let (now, data) = measure_checks d checks data in
    let () = compare 0 checks last now in
    (now, data) in
  let (first, data) = measure_checks d checks (qubits (d * d)) in
  let () = compare 1 checks (map (fun _ -> 0) first) first in
  let (last, data) = repeat (rounds - 1) round (first, data) in
  let bits = map meas data in
  let read c = parity (map (fun q -> nth q bits) (foldl (fun all step -> append (met d c step) all) [] (range 4))) in
  let () = compare 1 checks last (map read checks) in
  parity (take d bits)

let main d rounds = corrected (memory d rounds)
