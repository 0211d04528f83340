let main = RZ (2π / 8) (new 0)
