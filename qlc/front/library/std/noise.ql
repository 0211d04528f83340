-- Noise channels, and the two functions by which a program speaks to the model of `--noise`.

let _probability (p : real) =
  if 0 <= p && p <= 1 then p else fail "a probability is between 0 and 1, and this is {}" [p]

-- A bit that is 1 with probability p.
let flip p = _flip (_probability p)

let bit_flip p q = _bit_flip (_probability p) q
let phase_flip p q = _phase_flip (_probability p) q

-- The depolarizing channel: X, Y or Z, each with probability p / 3.
let depolarize p q = _depolarize (_probability p) q

-- The same on two qubits: one of the 15 pairs of Pauli gates other than II, each with probability p / 15.
let depolarize2 p pair = _depolarize2 (_probability p) pair

-- X, Y or Z, with these probabilities.
let pauli_channel px py pz q =
  let total = _probability px + _probability py + _probability pz in
  if total <= 1 + 1e-12 then _pauli_channel px py pz q
  else fail "the probabilities of X, Y and Z add up to {}, which is more than 1" [total]

-- Amplitude damping: a 1 becomes 0 with probability p.
let damp p q = _damp (_probability p) q

-- Returns `x`. Each qubit in it gets the model's `idle` noise.
let idle x = _idle x

-- `f x`, without the model's noise. The channels that `f` names still act.
let noiseless f x = _noiseless f x
