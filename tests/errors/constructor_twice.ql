type side = Heads | Tails | Heads
