let main = (λx:qbit. H x) (new 0)
