"""The density-matrix calculi λρ and λρ°, in `.lrho` files."""
