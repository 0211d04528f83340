let first l = match l with [] -> 0 | h : t -> h
let main = first [1]
