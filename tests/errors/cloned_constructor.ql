type slot = Empty | Full of qbit
let main = let s = Full (new 0) in [s, s]
