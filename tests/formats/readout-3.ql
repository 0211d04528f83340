type tree 'a = Leaf | Node of tree 'a * 'a
type report = {heads : bit, rest : tree int}
let main = {rest = if coin () then Leaf else Node (Leaf, 7), heads = coin ()}
