let rec tries k = if coin () then k else tries (k + 1)
let main =
  let k = tries 0 in
  let b = coin () in
  (k, if b then inl (b xor 0) else inr (1 / real (k + 4)), 2 :: (if b then [3] else []), 2 ^ 70, H (new 0), H, ())
