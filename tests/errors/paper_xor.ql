let main = coin () ⊕ coin ()
