type later = Later of unit -o bit
let twice (l : later) = (l, l)
