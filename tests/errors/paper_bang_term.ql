let main = let f = !H in f (f (new 0))
