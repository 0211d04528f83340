let main = if coin () then 1
