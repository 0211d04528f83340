-- Tail recursion on a measurement becomes a `while` loop. Each try applies (I + 2iZ) / sqrt 5 with probability 5/8, and
-- otherwise leaves the qubit as it was. On the state |+>, that gives 1 in the basis of H four times in five.
-- expect: {"0": 0.2, "1": 0.8}
let try q =
  let (a, b, q) = CCX (H (new 0), H (new 0), q) in
  let (a, b, q) = CCX (a, b, S q) in
  let (a, b) = (meas (H a), meas (H b)) in
  (a || b, Z q)

let rec until_success step q =
  let (failed, q) = step q in
  if failed then until_success step q else q

let main = new 0 |> H |> until_success try |> H |> meas
