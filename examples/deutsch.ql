-- Deutsch's algorithm is a higher-order function. It takes the circuit of a function f on one bit, uses it once, and
-- gives f 0 xor f 1: 0 for a constant function and 1 for a balanced one.
-- expect: {"[0, 0, 1, 1]": 1}
let deutsch oracle = let (x, _) = oracle (H (new 0), H (new 1)) in meas (H x)

let always_0 (x, y) = (x, y)
let always_1 (x, y) = (x, X y)
let identity (x, y) = CNOT (x, y)
let negation (x, y) = CNOT (x, X y)

let main = map deutsch [always_0, always_1, identity, negation]
