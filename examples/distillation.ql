-- Magic-state distillation, after Bravyi and Kitaev, "Universal quantum computation with ideal Clifford gates and noisy
-- ancillas". Five faulty copies of a magic state go through the decoder of the five-qubit code. If its four checks are
-- all 0, a better copy comes out, and otherwise the factory starts again. That is one `while` loop, and a factory can
-- feed another. With faults at the rate e, the output is wrong at (t^5 + 5 t^2) / (1 + 5 t^2 + 5 t^3 + t^5), where
-- t = e / (1 - e).
-- args: 0.1
-- expect: {"0": 0.9422187005, "1": 0.0577812995}
-- loops: yes
-- large: yes
import "std/lists.ql"

type attempt = Distilled of qbit | Rejected

-- Rotates the state 0 to the magic state, along (1, 1, 1), and 1 to its opposite.
let to_magic q = q |> RY (acos (1 / sqrt 3)) |> T

let faulty (rate : real) () = to_magic (new (meas (RY (2 * asin (sqrt rate)) (new 0))))

-- The code words are the graph state of a ring, and the same with Z on every qubit.
let decode qs =
  let ring qs = foldl (fun qs i -> apply_at_pair (i, (i + 1) mod 5) CZ qs) qs (range 5) in
  let fold qs = foldl (fun qs i -> apply_at_pair (0, i) CNOT qs) qs [1, 2, 3, 4] in
  qs |> ring |> map H |> fold

let distil supply =
  let kept :: checks = range 5 |> map (fun _ -> supply ()) |> decode in
  if map meas checks == [0, 0, 0, 0] then Distilled (Z kept) else Rejected

let rec factory supply () = match distil supply with Distilled q -> q | Rejected -> factory supply ()

let main rate = factory (faulty rate) () |> adjoint to_magic |> meas
