let main = if coin () = 1 then 1 else 0
