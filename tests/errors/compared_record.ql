type code = {distance : int, data : list qbit}
let same (a : code) b = a == b
