-- Bell's experiment. Alice and Bob each get a function from a choice of three bases to a bit. The types are classical,
-- but the functions always agree on the same basis and agree a quarter of the time on different ones, which no pair of
-- classical functions can do. The result is (same basis, same answer).
-- expect: {"(1, 1)": 0.3333333333, "(0, 1)": 0.1666666667, "(0, 0)": 0.5}
let observe q basis = meas (RY (2 * pi / 3 * real basis) q)

let rec one_of_three () = match (coin (), coin ()) with
  | (0, 0) -> 0
  | (0, 1) -> 1
  | (1, 0) -> 2
  | (1, 1) -> one_of_three ()

let main =
  let (a, b) = CNOT (H (new 0), new 0) in
  let (alice, bob) = (observe a, observe b) in
  let (x, y) = (one_of_three (), one_of_three ()) in
  (x == y, alice x == bob y)
