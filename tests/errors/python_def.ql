def flip(q):
    return X(q)
