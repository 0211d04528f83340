import “std/lists.ql”
let main = coin ()
