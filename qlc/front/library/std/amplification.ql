-- Amplitude amplification. See Brassard, Høyer, Mosca and Tapp, "Quantum amplitude amplification and estimation".

-- The reflection 2 |s><s| - 1, where `prepare` takes |0> to |s>. Its sign matters under `ctrl`, as in quantum counting.
let reflect prepare qs = within (adjoint prepare) (phase_oracle (any id)) qs

let amplify (rounds : int) prepare mark qs = repeat rounds (fun qs -> reflect prepare (mark qs)) (prepare qs)

-- The number of rounds that brings a success probability of p nearest to 1.
let best_rounds (p : real) : int =
  if 0 < p && p <= 1 then floor (pi / (4 * asin (sqrt p)))
  else fail "a probability of success is above 0 and at most 1, and this is {}" [p]
