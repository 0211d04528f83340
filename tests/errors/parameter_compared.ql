let main t = if t > 0.5 then new 0 else new 1
