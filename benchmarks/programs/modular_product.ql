-- One step of Shor's algorithm: a controlled multiplication by a modulo n, on a register of the given width.
import "std/arithmetic.ql"

let main a n width = ctrl (multiply_mod a n) (H (new 0), map H (qubits width), qubits (width + 1))
