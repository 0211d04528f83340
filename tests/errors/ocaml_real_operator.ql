let main = RY (pi /. 2.0) (new 0)
