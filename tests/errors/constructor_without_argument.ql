type tree = Leaf | Node of tree * int * tree
let size t = match t with Leaf -> 0 | Node -> 1
