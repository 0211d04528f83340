-- A loop carries a record, with a qubit and a variant that the coins choose. X is applied for each head, until two
-- equal tosses end it. For each ending, a run of n tosses has probability 2^-n.
-- loops: yes
-- expect: {"(Heads, 0)": 0.4, "(Heads, 1)": 0.1, "(Tails, 0)": 0.3, "(Tails, 1)": 0.2}
type toss = Start | Heads | Tails
type state = {last : toss, data : qbit}

let rec play {last, data} =
  let toss = if coin () then Heads else Tails in
  (if toss == Heads then X else I) @ data;
  if toss == last then (toss, meas data) else play {last = toss, data = data}

let main = play {last = Start, data = new 0}
