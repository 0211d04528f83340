type code = {distance : int; rounds : int}
