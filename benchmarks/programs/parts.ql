-- Open circuits, whose qubits have to end on the wires where they began.
import "std/arithmetic.ql"
import "heisenberg.ql" as Chain

let adder (carry, a, b) = ripple_add (carry, a, b)
let heisenberg steps qs = repeat steps (fun qs -> Chain.odd (Chain.even qs)) qs
