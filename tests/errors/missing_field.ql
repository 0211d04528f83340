type code = {distance : int, data : list qbit}
let main = {distance = 3}
