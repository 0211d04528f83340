let main = match inl 0 with (x ↦ x | y ↦ y)
