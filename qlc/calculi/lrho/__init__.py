"""The density-matrix calculi λρ and λρ°, in `.lrho` files.

They are from Díaz-Caro, "A lambda calculus for density matrices with classical and probabilistic controls". The numbers
of tables are those of the thesis that translates them into Selinger and Valiron's calculus.
"""
