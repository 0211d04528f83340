-- A memory experiment: a repetition code of an odd distance keeps one bit while each qubit flips with probability p.
-- The result is 1 for a logical error.
-- args: 3 0.1
-- expect: {"0": 0.972, "1": 0.028}
import "std/lists.ql"
import "std/noise.ql"

let rec checks qs = match qs with
  | a :: b :: rest ->
      let (a, helper) = CNOT (a, new 0) in
      CNOT @ (b, helper);
      let differ = meas helper in
      let (later, rest) = checks (b :: rest) in
      (differ :: later, a :: rest)
  | short -> ([], short)

-- The flips that explain a syndrome if the first qubit has none. The only other explanation is their complement.
let rec flips so_far syndrome = match syndrome with
  | [] -> [so_far]
  | differ :: rest -> so_far :: flips (so_far xor differ) rest

-- The barriers stop the optimiser from predicting the syndrome, so a device has to measure every check.
let main distance p =
  let (syndrome, data) = qubits distance |> barrier |> map (bit_flip p) |> barrier |> checks in
  let first_flipped = 2 * weight (flips 0 syndrome) > distance in
  nth 0 (map meas (barrier data)) xor first_flipped
