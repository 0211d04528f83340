let main =
  let x = foldl (fun x step -> if coin () then x + step else x - 0.25) 0.0 [0.5, 1.5, 2.25, 4.125, 8.0625] in
  (x < 4.0, x <= 1.5, x == 1.25, x != 1.25)
