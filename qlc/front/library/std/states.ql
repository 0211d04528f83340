-- Entangled states. Each is a unitary that makes its state from qubits in state 0, so it can be inverted or controlled.

let ghz_state qs =
  let rec spread q rest = match rest with
    | [] -> [q]
    | next :: rest -> CNOT @ (q, next); q :: spread next rest in
  match qs with [] -> [] | q :: rest -> spread (H q) rest

-- The 1 starts on the first qubit. Each of the n qubits that are left keeps it with probability 1 / n, or hands it on.
let w_state qs =
  let rec share (n : int) q rest = match rest with
    | [] -> [q]
    | next :: rest ->
        -- On a target in state 0, this is a controlled rotation with a single gate on two qubits.
        let angle = acos (sqrt (1 / real n)) in
        let (q, next) = CZ (q, RY (-angle) next) in
        let (next, q) = CNOT (RY angle next, q) in
        q :: share (n - 1) next rest in
  match with_length qs with
  | (n, q :: rest) -> share n (X q) rest
  | _ -> fail "a W state needs at least one qubit" []

let rec _pairs l = match l with a :: b :: rest -> (a, b) :: _pairs rest | _ -> []

-- A uniformly controlled RY, with the least significant control first, that lacks its last CNOT from the first control.
-- The mirror image of such a circuit does the same, and between the two halves those CNOTs cancel.
let rec _multiplexed is_mirrored angles (controls, q) = match controls with
  | [] -> let [angle] = angles in ([], RY angle q)
  | c :: rest ->
      let means = map (fun (a, b) -> (a + b) / 2) (_pairs angles) in
      let changes = map (fun (a, b) -> (a - b) / 2) (_pairs angles) in
      _multiplexed 0 (if is_mirrored then changes else means) @ (rest, q);
      CNOT @ (c, q);
      _multiplexed 1 (if is_mirrored then means else changes) @ (rest, q);
      (c :: rest, q)

-- Prepares real amplitudes, which it normalises, with 2^n - 2 CNOTs. See Möttönen, Vartiainen, Bergholm and Salomaa,
-- "Transformation of quantum states using uniformly controlled rotations".
let prepare_state (amplitudes : list real) qs =
  let rec prepare amplitudes qs = match qs with
    | [] -> []
    | q :: rest ->
        let rest = prepare (map (fun (a, b) -> sqrt (a * a + b * b)) (_pairs amplitudes)) rest in
        _multiplexed 0 (map (fun (a, b) -> 2 * atan2 b a) (_pairs amplitudes)) @ (rest, q);
        match rest with
        | [] -> [q]
        | c :: rest -> CNOT @ (c, q); q :: c :: rest in
  let (n, qs) = with_length qs in
  let largest = foldl (fun most a -> max most (abs a)) 0 amplitudes in
  if length amplitudes != 2 ^ n then fail "{} qubits have {} amplitudes, and {} are given" [n, 2 ^ n, length amplitudes]
  else if largest == 0 then fail "the amplitudes are all 0" []
  else rev (prepare (map (fun a -> a / largest) amplitudes) (rev qs))
