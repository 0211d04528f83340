type code = {distance : int, data : list qbit}
let size {distance, _} = distance
