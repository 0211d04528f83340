# a fair coin
let main = coin ()
