let main = coin *
