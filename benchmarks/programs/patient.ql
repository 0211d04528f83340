-- n repeat-until-success loops on a biased coin. The qubit is rotated a little after each failure.
let rec wait q = if meas (RX 1.5 (new 0)) then wait (RX 0.25 q) else q
let main n = meas (repeat n wait (new 0))
