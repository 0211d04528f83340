type 'a tree = Leaf | Node of 'a * 'a tree
