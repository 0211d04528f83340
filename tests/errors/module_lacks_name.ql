import "std/lists.ql" as lists
let main = lists.pairty [1, 0]
