type code = {distance : int, data : list qbit}
let grow (c : code) = {c with distance = c.distance + 2}
