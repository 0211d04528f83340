type tree = Leaf | Node of tree * int * tree
let main = Leaf 3
