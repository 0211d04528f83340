let main = let q = H (new 0) in if q then 0 else 1
