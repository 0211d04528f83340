type shape = Circle real | Square real
