type angle = float
let main = (0.5 : angle)
