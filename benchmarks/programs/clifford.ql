-- A random Clifford circuit on a product state. Each round is H or S on one qubit, and then a CNOT on two.
import "std/lists.ql"

let next seed = seed * 48271 mod 2147483647
let round n (seed, qs) =
  let (i, kind) = (seed mod n, seed div n mod 2) in
  let j = (i + 1 + next seed mod (n - 1)) mod n in
  (next (next seed), qs |> apply_at i (if kind == 0 then H else S) |> apply_at_pair (i, j) CNOT)
let main n rounds = snd (repeat rounds (round n) (2024, map (fun k -> RY (0.3 + real k) (new 0)) (range n)))
