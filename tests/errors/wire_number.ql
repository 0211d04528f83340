let main = H 0
