import "import_cycle.ql"
let main = 0
