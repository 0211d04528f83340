-- A CNOT along a chain of Bell pairs, with one correction at each end. It makes a Bell pair, which is read as Y Y.
let rec link left target pairs (x, z) =
  if pairs == 0 then (CNOT (left, target), (x, z))
  else
    let (near, far) = CNOT (H (new 0), new 0) in
    CNOT @ (left, near);
    let ((far, target), (x, z)) = link far target (pairs - 1) (x xor meas near, z) in
    ((left, target), (x, z xor meas (H far)))

let main pairs =
  let ((control, target), (x, z)) = link (H (new 0)) (new 0) pairs (0, 0) in
  (meas (SX (if z then Z control else control)), meas (SX (if x then X target else target)))
