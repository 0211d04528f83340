let main = if coin (): 1 else: 0
