-- The swap test of two product states.
let rec swap control pairs = match pairs with
  | [] -> control
  | (a, b) :: rest -> let (control, _, _) = CSWAP (control, a, b) in swap control rest
let main n =
  range n |> map (fun k -> (RY (0.3 + real k) (new 0), RX (0.5 + real k) (new 0))) |> swap (H (new 0)) |> H |> meas
