-- A fair coin: make a qubit in state 0, put it in superposition, and measure it.
-- expect: {"0": 0.5, "1": 0.5}
meas (H (new 0))
