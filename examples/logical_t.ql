-- Logical T gates on the Steane code. Each uses up a magic block, which is made again until it passes its checks.
-- Four T gates between two H turn 0 into 1, so the result is 1 for a logical error. Run it with `--noise 0.001`.
-- expect: {"0": 1}
-- large: yes
import "std/lists.ql"
import "std/noise.ql"
import "steane_code.ql"

-- The logical X is on the qubits 2, 4 and 5.
let encode q =
  let copy source qs targets = foldl (fun qs i -> apply_at_pair (source, i) CNOT qs) qs targets in
  let spread qs (first :: others) = copy first (apply_at first H qs) others in
  foldl spread (copy 2 (append (qubits 2) (q :: qubits 4)) [4, 5]) checks

-- The magic state has the eigenvalue 1 for the logical (X + Y) / sqrt 2, which is Tdg X T on all seven qubits.
let magic_check qs =
  let (is_wrong, qs) = plain CNOT (range 7) (map T qs) in
  (is_wrong, map Tdg qs)

let any_alarm qs =
  let (phases, qs) = each_check (plain CNOT) qs in
  let (flips, qs) = each_check (plain CZ) qs in
  (any id (append phases flips), qs)

-- Makes a block, and says whether to reject it.
let attempt () =
  let (is_wrong, qs) = magic_check (encode (T (H (new 0)))) in
  let (has_alarm, qs) = any_alarm qs in
  (is_wrong || has_alarm, qs)

let rec magic_block () =
  let (is_rejected, qs) = attempt () in
  if is_rejected then magic_block () else qs

-- Gate teleportation. In half the shots it takes a logical S, which is Sdg on all seven qubits.
let logical_t qs =
  let (qs, used) = unzip (map CNOT (zip qs (magic_block ()))) in
  if read used then map Sdg qs else qs

-- One attempt, without branches: 1 if a block that passes is wrong, by checks that have no noise.
let once () =
  let (is_rejected, qs) = attempt () in
  let (has_alarm, qs) = noiseless any_alarm qs in
  let () = postselect (not (is_rejected || has_alarm)) in
  fst (noiseless magic_check qs)

let main = not (encode (H (new 0)) |> repeat 4 logical_t |> map H |> read)
