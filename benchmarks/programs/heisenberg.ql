-- Trotter steps of the Heisenberg chain. Each takes XX, YY and ZZ on the even bonds, and then on the odd ones.
let both f (a, b) = (f a, f b)
let zz pair = let (a, b) = CNOT pair in CNOT (a, RZ 0.2 b)
let bond pair = pair |> both H |> zz |> both H |> both SX |> zz |> both (adjoint SX) |> zz
let rec even qs = match qs with
  | a :: b :: rest -> bond @ (a, b); a :: b :: even rest
  | rest -> rest
let odd qs =
  let q :: rest = qs in
  q :: even rest
let main n steps = range n |> map (fun k -> RY (0.3 + real k) (new 0)) |> repeat steps (fun qs -> odd (even qs))
