import "std/lists.ql" as lists
let main lists = lists.parity lists
