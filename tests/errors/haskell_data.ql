data Side = Heads | Tails
let main = Heads
