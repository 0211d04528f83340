-- One-way computing, after Raussendorf and Briegel, "A one-way quantum computer". A qubit moves down a chain of
-- entangled qubits by measurements alone. Each step applies H P(angle), and a random Pauli byproduct. Byproducts are
-- never undone: the Pauli frame tracks them, flips the sign of the next angle, and corrects the last bit.
-- The three steps here make H RZ(c) RX(b) RZ(a) |+>, which gives 1 with (1 - cos a cos c + sin a cos b sin c) / 2.
-- args: "[0.4, 1.1, 0.7]"
-- expect: {"0": 0.7953362814, "1": 0.2046637186}

-- The physical state is X^x Z^z applied to the intended one.
type wire = {qubit : qbit, x : bit, z : bit}

let step {qubit, x, z} angle =
  let next = H (new 0) in
  CZ @ (qubit, next);
  P (if x then -angle else angle) @ qubit;
  {qubit = next, x = meas (H qubit) xor z, z = x}

let read {qubit, x} = meas qubit xor x

let main angles = foldl step {qubit = H (new 0), x = 0, z = 0} angles |> read
