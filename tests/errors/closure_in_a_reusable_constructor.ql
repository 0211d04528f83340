type later = Later of !(unit -o bit)
let main = let q = new 0 in Later (fun () -> meas q)
