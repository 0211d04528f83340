let main = measure (new 0)
