type code = {distance : int, data : list qbit}
type report = {flips : int}
let size {distance, flips} = distance
