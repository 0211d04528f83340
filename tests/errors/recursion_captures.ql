let main = let q = new 0 in let rec f () = if coin () then f () else meas q in f ()
