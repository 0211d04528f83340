let main = RY (pi / 2.) (new 0)
