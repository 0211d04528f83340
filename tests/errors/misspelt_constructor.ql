type basis = Standard | Diagonal
let turn b q = match b with Standrad -> q | Diagonal -> H q
