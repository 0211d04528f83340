-- Noise channels, as programs that draw random bits. In a Clifford program, Stim can still sample all but `damp`.

let _angle (p : real) =
  if 0 <= p && p <= 1 then 2 * asin (sqrt p) else fail "a probability is between 0 and 1, and this is {}" [p]

-- A bit that is 1 with probability p.
let flip p = meas (RY (_angle p) (new 0))

let bit_flip p q = if flip p then X q else q
let phase_flip p q = if flip p then Z q else q

-- The depolarizing channel: X, Y or Z, each with probability p / 3.
let depolarize p q =
  let (hit, has_x) = (flip p, flip (2 / 3)) in
  let is_y = coin () in
  q |> (if hit && has_x then X else I) |> (if hit && (is_y || not has_x) then Z else I)

-- Amplitude damping: with probability p, a 1 is lost to a qubit that is then dropped.
let damp p q =
  let (q, outside) = ctrl (RY (_angle p)) (q, new 0) in
  snd (CNOT (outside, q))
