import "nowhere.ql"
let main = 0
