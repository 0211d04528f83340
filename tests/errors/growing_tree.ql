type nat = Zero | Next of nat
let rec count n = if coin () then n else count (Next n)
let main = count Zero
