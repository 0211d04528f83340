let main = match inl 0 with Left a -> a | Right b -> b
