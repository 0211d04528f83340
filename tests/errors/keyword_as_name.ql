let apply gate q = gate q
let main = apply H (new 0)
