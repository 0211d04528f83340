let main = if coin () then 2 else fail 3
