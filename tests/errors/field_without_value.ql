type code = {distance : int, data : list qbit}
let make distance data = {distance, data}
