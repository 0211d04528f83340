"""`qlc equiv`: whether two programs denote the same channel."""
