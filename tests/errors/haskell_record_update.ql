type code = {distance : int, data : list qbit}
let grow (c : code) = c {distance = 5}
