type code = {distance : int, data : list qbit}
let main = (qubits 3).data
