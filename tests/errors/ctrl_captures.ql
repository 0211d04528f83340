let main = let c = new 0 in ctrl (fun q -> snd (CNOT (c, q))) (new 0, new 0)
