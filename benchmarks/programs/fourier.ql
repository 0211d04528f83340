-- The Fourier transform of a product state. The qubits are returned, so none can be measured early.
let main n = range n |> map (fun k -> RY (0.3 + real k) (new 0)) |> qft
