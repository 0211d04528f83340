let main = (fun q => H q) (new 0)
