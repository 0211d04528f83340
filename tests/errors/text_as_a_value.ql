let main = let name = "Bell" in 1
