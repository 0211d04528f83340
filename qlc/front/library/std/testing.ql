-- Checks for `qlc test`.

-- Measures the qubits, and gives 1 if all are 0.
let is_zero qs : bit = foldl (fun so_far q -> not (meas q) && so_far) 1 qs

-- Always 1 exactly if two functions on a list of n qubits are equal up to a phase. It applies one and undoes the other
-- on halves of Bell pairs, which come back with the probability |tr (f g*)|^2 / 4^n.
let same_unitary (n : int) f g : bit =
  let entangle (a, b) = unzip (map (fun (x, y) -> CNOT (H x, y)) (zip a b)) in
  let (a, b) = entangle (qubits n, qubits n) in
  let (count, a) = with_length (f a) in
  let () = if count == max n 0 then () else fail "the function is given {} qubits, and returns {}" [n, count] in
  let (a, b) = adjoint entangle (adjoint g a, b) in
  is_zero (append a b)
