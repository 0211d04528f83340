-- Evolution under Pauli strings. A string has a number for each qubit: 0, 1, 2 and 3 stand for I, X, Y and Z.
-- A Hamiltonian is a list of (coefficient, string).

-- Each factor is rotated to Z, and CNOTs gather the parity on the last.
let _rotation (string : list int) (t : real) qs =
  let to_z p q =
    if p == 1 then H q
    else if p == 2 then SX q
    else if p == 3 then q
    else fail "a Pauli string has 0, 1, 2 and 3 for I, X, Y and Z, and no {}" [p] in
  let rec gather string (parity, qs) = match string with
    | [] -> let [] = qs in (RZ t parity, [])
    | p :: string ->
        let q :: qs = qs in
        if p == 0 then gather string @ (parity, qs); (parity, q :: qs)
        else
          let join (parity, q, qs) = let (parity, q) = CNOT (parity, to_z p q) in (parity, q, qs) in
          let (parity, q, qs) = within join (fun (parity, rest) -> (parity, gather string rest)) (parity, q, qs) in
          (parity, q :: qs) in
  let rec start (p :: string) (q :: qs) =
    if p != 0 then cons (within (fun (q, qs) -> (to_z p q, qs)) (gather string) (q, qs))
    else
      match string with
      -- The identity gives a global phase, which counts under `ctrl`.
      | [] -> let [] = qs in [q |> RZ t |> P (-t)]
      | _ -> q :: start string qs in
  let (width, qs) = with_length qs in
  if width == length string && width > 0 then start string qs
  else
    fail "the Pauli string has length {}, and there are {} qubits; they must be equal, and not 0" [length string, width]

-- The rotation e^(-i t P / 2) about a Pauli string P, as for `RX`, `RY` and `RZ`.
let pauli_rotation (string : list int) (t : real) qs = match _letters string with
  | inr () -> _rotation string t qs
  | inl (width, positions, letters) ->
      match _pick positions width qs with
      | inl (some, gaps) -> _put gaps (_rotation letters t some)
      | inr qs -> _rotation string t qs

-- A Trotter step: e^(-i H dt), to first order in dt. The first term acts first.
let trotter_step hamiltonian (dt : real) qs =
  foldl (fun qs (weight, string) -> pauli_rotation string (2 * weight * dt) qs) qs hamiltonian

-- A second-order Trotter step (Strang splitting): half a step forwards through the terms, and half a step backwards.
let rec strang_step hamiltonian (dt : real) qs = match hamiltonian with
  | [] -> qs
  | [term] -> trotter_step [term] dt qs
  | term :: rest -> qs |> trotter_step [term] (dt / 2) |> strang_step rest dt |> trotter_step [term] (dt / 2)
