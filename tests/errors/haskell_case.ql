let first l = case l of [] -> 0 | h :: t -> h
let main = first [1]
