let rec go t q = if coin () then q else go (1e10 * t) (RZ t q)
let main = meas (H (go 0.1 (H (new 0))))
