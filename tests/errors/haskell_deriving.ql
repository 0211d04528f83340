type side = Heads | Tails deriving (Eq, Show)
