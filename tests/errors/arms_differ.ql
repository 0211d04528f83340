let main = if coin () then new 0 else 1
