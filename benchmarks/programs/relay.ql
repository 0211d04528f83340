-- A repeater line of n Bell pairs, all made first. Its ends agree, so the result is 0.
let rec swap end links (x, z) = match links with
  | [] -> if z then Z (if x then X end else end) else if x then X end else end
  | (near, far) :: rest ->
      CNOT @ (end, near);
      swap far rest (x xor meas near, z xor meas (H end))
let main n =
  let (start, end) :: links = map (fun q -> CNOT (H q, new 0)) (qubits n) in
  meas (swap end links (0, 0)) xor meas start
