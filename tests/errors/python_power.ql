let main = 2 ** 3
