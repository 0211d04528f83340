type tree = Leaf | Node of tree * int * tree
let root t = match t with Leaf -> 0 | Nod (_, n, _) -> n
