-- Stores a qubit in a repetition code that is concatenated with itself, flips its parts at random, and reads it.
-- expect: {"0": 0.997691904, "1": 0.002308096}

import "repetition.ql" as repetition
import "std/noise.ql" as noise

let physical = {zero = fun () -> new 0, cnot = CNOT, flip = noise.bit_flip, read = meas}

-- Each call has another type: qbit, then qbit * qbit * qbit, and so on.
let rec store : int -> real -> repetition.logical 'a -> 'a -> bit =
  fun levels p code x ->
    if levels < 0 then fail "a code cannot have {} levels" [levels]
    else if levels == 0 then code.read (code.flip p x)
    else store (levels - 1) p (repetition.lift code) (repetition.encode code x)

let memory levels p q = store levels p physical q

let main = memory 2 0.1 (new 0)
