type code = {distance : int, data : list qbit}
let ends (c : code) = (c.distance, c.data, rev c.data)
