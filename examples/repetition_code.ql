-- A repetition code keeps a qubit through several rounds of noise. In each round every one of its three qubits flips
-- with probability p = 0.1, two parities are measured, and the qubit that they point to is flipped back. A round fails
-- with probability f = 3 p^2 - 2 p^3, so after n rounds the result is 1, for a flip, with (1 - (1 - 2 f)^n) / 2.
-- args: 3
-- expect: {"0": 0.920616192, "1": 0.079383808}
-- large: yes
let chance p = meas (RY (2 * asin (sqrt p)) (new 0))
let flip_if b q = if b then X q else q
let noise q = flip_if (chance 0.1) q

let spread (a, b, c) = CNOT @ (a, b); CNOT @ (a, c); (a, b, c)

-- Tells whether two qubits differ, and nothing else about them.
let parity a b =
  let (a, check) = CNOT (a, new 0) in
  CNOT @ (b, check);
  (meas check, a, b)

let round (a, b, c) =
  let (left, a, b) = parity (noise a) (noise b) in
  let (right, b, c) = parity b (noise c) in
  let points_to pattern = (left, right) == pattern in
  (flip_if (points_to (1, 0)) a, flip_if (points_to (1, 1)) b, flip_if (points_to (0, 1)) c)

-- The stored state is a superposition, which the parities leave intact. A flip takes it to the orthogonal state.
let main rounds =
  let (q, _, _) = (RX 1.1 (new 0), new 0, new 0) |> spread |> repeat rounds round |> spread in
  meas (RX (-1.1) q)
