let main = (1, length (range 100000000))
