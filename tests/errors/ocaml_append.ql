let main = [0] @ [1]
