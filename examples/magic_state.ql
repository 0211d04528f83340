-- Magic-state injection. Many codes protect only Clifford gates, and get T by using up a qubit that was prepared in the
-- state T H 0. Half of the time the measurement leaves T's inverse instead, and the Clifford gate S puts that right.
-- Between two H gates, n injections give 1 with probability sin^2 (n pi / 8).
-- args: 3
-- expect: {"0": 0.1464466094, "1": 0.8535533906}
let magic () = T (H (new 0))

let inject state q = CNOT @ (q, state); if meas state then S q else q

let main n = new 0 |> H |> repeat n (fun q -> inject (magic ()) q) |> H |> meas
