import "memory.ql" as memory
import "repetition.ql" as repetition
import "std/testing.ql"

let test_majority () = map repetition.majority [(0, 0, 1), (1, 0, 1), (1, 1, 1)] == [0, 1, 1]

let test_one_flip_is_corrected () =
  let (a, b, c) = repetition.encode memory.physical (new 1) in
  (repetition.lift memory.physical).read (a, X b, c)

let test_a_coin_survives_on_81_qubits () =
  let (q, twin) = CNOT (H (new 0), new 0) in
  memory.memory 4 0.0 q == meas twin

let test_cnot_is_transversal () =
  let on_blocks [a, b, c, x, y, z] =
    let ((a, b, c), (x, y, z)) = (repetition.lift memory.physical).cnot ((a, b, c), (x, y, z)) in
    [a, b, c, x, y, z] in
  let by_hand [a, b, c, x, y, z] =
    CNOT @ (c, z);
    CNOT @ (b, y);
    CNOT @ (a, x);
    [a, b, c, x, y, z] in
  same_unitary 6 on_blocks by_hand
