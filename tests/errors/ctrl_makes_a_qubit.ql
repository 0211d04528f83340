let main = ctrl (fun l -> rev (append (qubits 1) l)) (new 0, [])
