type side = Heads | Tails
let main = coin ()
