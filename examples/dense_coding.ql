-- The two functions of teleportation, composed the other way round, carry two bits in one qubit.
-- Try `qlc run examples/dense_coding.ql --arg '(0, 1)'`.
-- args: "(1, 0)"
-- expect: {"(1, 0)": 1}
let channel () =
  let (a, b) = CNOT (H (new 0), new 0) in
  let decode q = CNOT @ (q, a); (meas (H q), meas a) in
  let encode (z, x) = b |> (if x then X else I) |> (if z then Z else I) in
  (encode, decode)

let main message = let (encode, decode) = channel () in decode (encode message)
