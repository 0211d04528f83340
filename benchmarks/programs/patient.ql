-- n waits for a biased coin. The qubit turns a little on each toss that fails.
let rec wait q = if meas (RX 1.5 (new 0)) then wait (RX 0.25 q) else q
let main n = meas (repeat n wait (new 0))
