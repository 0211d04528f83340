"""An iteration of `repeat` that the stager copies means the same as one that it evaluates."""

import pytest

import qlc
from qlc.stage.replays import Replays
from support.judges import assert_agree, by_circuit, by_host

HOP = "let hop q = let (a, b) = CNOT (q, new 0) in if meas (H a) then Z (RY 0.4 b) else b\n"
COPIED = {
    "gates": "repeat 5 (fun q -> T (H q)) (new 0)",
    "a new wire in each iteration": "repeat 5 hop (H (new 0))",
    "wires that go round": "repeat 7 (fun (a, b, c) -> (b, c, RY 0.3 a)) (new 0, new 1, H (new 0))",
    "one wire stays": "repeat 5 (fun (a, b) -> CNOT (hop a, b)) (H (new 0), new 0)",
    "a qubit is dropped": "repeat 4 (fun (a, _) -> let (a, b) = CNOT (H a, new 0) in (b, a)) (new 0, new 0)",
    "arms that swap": "repeat 4 (fun (a, b) -> if coin () then (b, H a) else (a, new 1)) (new 0, new 1)",
    "a loop in each iteration": "repeat 3 (mu go q. if meas (RY 2.8 (new 0)) then q else go (SX q)) (new 0)",
    "an older bit": "let b = coin () in repeat 5 (fun (q, c) -> (if b xor coin () then T (H q) else q, c)) (new 0, b)",
    "in the body of a loop": "(mu go q. let q = repeat 3 hop q in if meas (RY 2.9 (new 0)) then q else go q) (new 1)",
    "one in another": "repeat 3 (fun q -> H (repeat 3 hop q)) (new 0)",
    "after the state has settled": "repeat 9 (fun (n, q) -> (min (n + 1) 2, RY (real n) q)) (0, new 0)",
    "a wire that was just measured": "let q = new 0 in let b = coin () in repeat 6 (fun q -> snd (CNOT (new b, T (H q)))) q",
    "that wire, with no gate": "let q = new 0 in let b = coin () in let r = repeat 5 (fun _ -> new b) q in (b, coin (), r)",
    "the sign of a zero": "repeat 4 (fun (x, q) -> (-x, RY (atan2 x (-1.0) / 3.0) q)) (0.0, new 0)",
}
RUN = {
    "a bit that flips": "repeat 5 (fun (b, q) -> (not b, if b then H q else T q)) (1, new 0)",
    "a bit that is measured anew": "repeat 4 (fun (b, q) -> (coin (), if b then H q else T q)) (coin (), new 0)",
    "a list that grows": "repeat 3 (fun l -> H (new 0) :: l) []",
    "an oracle of a fresh bit": "repeat 3 (fun l -> let b = coin () in map H (phase_oracle (fun [x] -> x && b) l)) [H (new 0)]",
    "under a control": "ctrl (repeat 4 (fun q -> T (H q))) (H (new 0), new 0)",
    "in one arm": "if coin () then repeat 4 hop (new 1) else new 0",
}


@pytest.mark.parametrize("name", [*COPIED, *RUN])
def test_the_meaning_is_that_of_the_host(name, monkeypatch):
    source, copies, copy = f"{HOP}let main = {(COPIED | RUN)[name]}", [], Replays._copy
    monkeypatch.setattr(Replays, "_copy", lambda *given: copies.append(given) or copy(*given))
    program = qlc.compile(source, measure=True)
    assert bool(copies) == (name in COPIED)
    assert_agree(by_host(source), by_circuit(program))


def test_a_copy_costs_only_its_operations():
    source = "let main = repeat 500 (fun q -> RY (real (length (range 500))) (H q)) (new 0)"
    assert qlc.compile(source, max_steps=20_000).stats()["gates"] == 1000
