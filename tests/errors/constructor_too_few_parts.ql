type tree = Leaf | Node of tree * int * tree
let main = Node (Leaf, Leaf)
