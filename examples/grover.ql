-- Grover's search puts four queens on a board of 4 by 4 so that none attacks another. The constraint is an ordinary
-- function on bits, and `phase_oracle` makes it a circuit. A board lists the column of the queen in each row.
-- Two of the 256 boards are solutions. After 8 rounds they share sin^2 (17 asin (sqrt (2 / 256))) of the probability.
-- expect: {"[1, 3, 0, 2]": 0.4978099328, "[2, 0, 3, 1]": 0.4978099328}
-- large: yes
import "std/amplification.ql"

let rec board bits = match bits with
  | high :: low :: rest -> to_int [high, low] :: board rest
  | _ -> []

let rec spares queen distance below = match below with
  | [] -> 1
  | other :: rest ->
      other != queen && other != queen + distance && other + distance != queen && spares queen (distance + 1) rest

let rec peaceful queens = match queens with
  | [] -> 1
  | queen :: below -> spares queen 1 below && peaceful below

let main =
  let mark = phase_oracle (fun bits -> peaceful (board bits)) in
  qubits 8 |> amplify (best_rounds (2 / 256)) (map H) mark |> map meas |> board
