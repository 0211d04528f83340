-- A CNOT between the ends of a line, with an even number of qubits in between, in two ways. See Bäumer and others,
-- "Efficient long-range entanglement using dynamic circuits".
-- args: dynamic 4
-- expect: {"(|0>, |0>)": 0.5, "(|1>, |1>)": 0.5}
-- The control is copied along the line and back, so the depth grows with the length. The barriers keep the copies.
let rec unitary n (control, target) =
  if n == 0 then CNOT (control, target)
  else
    let (control, copy) = barrier (CNOT (control, new 0)) in
    unitary (n - 1) @ (copy, target);
    (fst (CNOT (barrier (control, copy))), target)

-- Bell pairs fill the line, and are all measured at once. Two parities then correct the ends, at any length.
let dynamic n (control, target) =
  let pair () = barrier (CNOT (H (new 0), new 0)) in
  let link (x, z, q) =
    let (near, far) = pair () in
    CNOT @ (q, near);
    (x xor meas near, z xor meas (H q), far) in
  let (near, far) = pair () in
  CNOT @ (control, near);
  let (x, z, far) = repeat (n div 2 - 1) link (meas near, 0, far) in
  CNOT @ (far, target);
  (if z xor meas (H far) then Z control else control, if x then X target else target)

let main cnot n = cnot n (H (new 0), new 0)
