let main = 7 // 2
