-- Layers of rotations and a chain of CNOTs, as variational algorithms use. The state stays dense.
let rec chain q rest = match rest with
  | [] -> [q]
  | next :: rest -> CNOT @ (q, next); q :: chain next rest
let rec turn angle qs = match qs with
  | [] -> []
  | q :: rest -> RZ angle (RY angle q) :: turn (angle + 0.37) rest
let layer qs k =
  let q :: rest = turn (0.3 + real k) qs in
  chain q rest
let main n layers = foldl layer (qubits n) (range layers) |> map meas
