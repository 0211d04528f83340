let main = 1 : [0]
