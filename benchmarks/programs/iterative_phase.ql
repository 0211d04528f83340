-- Iterative phase estimation of a rotation about Y by a fifth of a circle, on a state that is no eigenstate.
import "std/estimation.ql"

let main n = fst (measure_phase n (fun k -> RY (4 * pi / 5 * real k)) (RX 0.6 (new 0)))
