let main = [0..3]
