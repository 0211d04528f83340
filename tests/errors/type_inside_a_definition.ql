let main =
  type side = Heads | Tails
  Heads
