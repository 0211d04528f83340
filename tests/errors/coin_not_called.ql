let main = if coin then 2 else 3
