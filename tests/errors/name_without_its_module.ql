import "std/lists.ql" as lists
let main = parity [1, 0]
