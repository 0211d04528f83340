let main = 3 – 2
