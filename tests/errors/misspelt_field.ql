type code = {distance : int, data : list qbit}
let size c = c.distanse
