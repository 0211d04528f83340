let main = let [a] = if coin () then [] else [1] in a
