let main t = if t > 1 then new 0 else new 1
