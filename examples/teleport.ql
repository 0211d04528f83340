-- Teleportation as a pair of entangled functions, after Selinger and Valiron. Each holds one half of a Bell pair, so
-- each can be called only once. The state that arrives is rotated back to 0, which shows that it is the one sent.
-- expect: {"0": 1}
let channel () =
  let (a, b) = CNOT (H (new 0), new 0) in
  let send q = CNOT @ (q, a); (meas (H q), meas a) in
  let receive (z, x) = b |> (if x then X else I) |> (if z then Z else I) in
  (send, receive)

let main =
  let (send, receive) = channel () in
  new 0 |> RY 1.1 |> RZ 0.7 |> send |> receive |> RZ (-0.7) |> RY (-1.1) |> meas
