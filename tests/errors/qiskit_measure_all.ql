let main = qubits 3 |> map H |> meas
