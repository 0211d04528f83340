let main = map new [0; 1]
