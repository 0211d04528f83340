data Side = Heads | Tails
let main = coin ()
