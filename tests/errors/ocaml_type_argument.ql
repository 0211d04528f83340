type tree 'a = Leaf | Node of 'a * 'a tree
