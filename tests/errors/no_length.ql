let main qs = qft qs
