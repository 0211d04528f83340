"""Tries a generated code in every way that qlc has, against the circuit that `support.by_stim` writes for it."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import stim

import qlc
from qlc.api.decoding import decoded
from qlc_runtime.results.decoder import from_json
from support import by_stim
from support.cases import counts_from_qiskit
from support.controllers import output_of
from support.engines import bounds_for, fits
from support.generator.codes import Codes
from support.generator.protocols import as_option, random_model
from support.generator.trees import source_of
from support.judges import assert_agree, with_discarded

ENDINGS = {
    "plain": "(u, v)",
    "postselect": "let () = postselect (not u) in (u, v)",
    "steered gate": "(noiseless (fun () -> meas ((if u then H else S) (new 0))) (), v)",
    "steered loop": "let rec go b = if b then go (flip 0.5) else b in (u xor go u, v)",
    "unbounded count": "let rec go (k : int) = if flip 0.9 then k else go (k + 1) in (u && go 0 >= 1, v)",
}
"""What a program does with its two corrected bits."""
_KEEPS_A_ONE = {"steered gate": 0.5, "unbounded count": 0.1, "postselect": 0}
_DECODER, _SHOTS, _FEW_SHOTS = by_stim.ByLikelihood(), 20_000, 300
_MOST_FOR_THE_HOST, _MOST_FOR_PATHS = 12, 20
"""The qubits that a code may make for an exact run."""


def try_code(seed):
    """Try the code of a seed, and count its features and the ways in which it ran."""
    generator = Codes(seed)
    statements, with_a_random_one = generator.experiment()
    model = {name: rate / 2 for name, rate in random_model(generator.random).items() if name not in tuple("IXYZ")}
    model, ending = model or {None: 0.03}, generator.pick("plain", *ENDINGS)
    trial = _Trial(statements, model, ending, seed)
    try:
        with bounds_for(seed), tempfile.TemporaryDirectory() as folder:
            ways = [*trial.as_a_file(Path(folder)), *trial.runs(generator), *trial.compiled(generator)]
        if with_a_random_one:
            with pytest.raises(qlc.Error, match="this detector is random"):
                qlc.compile(source_of(with_a_random_one, ["u"]), target=generator.pick(None, "stim"))
            ways.append("random detector")
    except Exception as failure:
        failure.add_note(
            f"{trial.source}-- noise={as_option(model)!r}\nTo try it again: make fuzz PROGRAMS=1 SEED={seed}"
        )
        raise
    return Counter([*generator.features, ending, *ways])


def _expected(outcomes, ending):
    found = Counter()
    for _, (u, v), p in outcomes:
        kept = _KEEPS_A_ONE.get(ending, 1) if u else 1
        found[u, v] += p * kept
        found[None if ending == "postselect" else (0, v)] += p * (1 - kept)
    discarded = found.pop(None, 0)
    return with_discarded(+found, discarded)


def _assert_same_model(ours, theirs):
    found, wanted = (by_stim.mechanisms(each.detector_error_model()) for each in (ours, theirs))
    assert found == pytest.approx(wanted, rel=1e-9), "the error model is another"
    assert ours.get_detector_coordinates() == theirs.get_detector_coordinates()


class _Trial:
    def __init__(self, statements, model, ending, seed):
        self.statements, self.noise, self.ending, self.seed = statements, as_option(model), ending, seed
        self.source = source_of(statements, [ENDINGS[ending]])
        self.noisy = by_stim.Translation(statements, model)
        self.outcomes = list(by_stim.outcomes(self.noisy, self.noisy))

    def as_a_file(self, folder):
        """The file has the model of the judge's circuit, and so has the file that comes of importing it."""
        program = qlc.compile(source_of(self.statements, ["u", "v"]), noise=self.noise, target="stim")
        program.save(folder / "code.stim")
        _assert_same_model(written := stim.Circuit.from_file(folder / "code.stim"), self.noisy.circuit)
        (folder / "again.ql").write_text(f'import "code.stim" as f let main = f (qubits {written.num_qubits})')
        lines = (line for line in (folder / "code.stim").read_text().splitlines() if "OBSERVABLE" not in line)
        _assert_same_model(qlc.compile(folder / "again.ql").to_stim(), stim.Circuit("\n".join(lines)))
        return ["REPEAT"] * ("REPEAT" in str(written))

    def runs(self, generator):
        steers, is_small = self.ending not in ("plain", "postselect"), self.noisy.made <= _MOST_FOR_THE_HOST
        runs = [{"engine": "host"} | ({"exact": True} if is_small else {"shots": _FEW_SHOTS})]
        if self.ending == "unbounded count":
            runs.append({"shots": _FEW_SHOTS, "max_steps": 200_000})
        else:
            runs += [{"engine": "paths", "exact": True}] if self.noisy.made <= _MOST_FOR_PATHS else []
            runs.append({"shots": _SHOTS, "memory": True})
            runs.append({"engine": generator.pick("stim", "paths", "near_clifford"), "shots": _SHOTS, "memory": True})
            runs += [] if steers else [{"backend": "aer", "shots": _FEW_SHOTS, "memory": True, "target": "ibm"}]
        return [self.run(flags) for flags in runs]

    def run(self, flags):
        expected, seed = _expected(self.outcomes, self.ending), None if flags.get("exact") else self.seed
        result = qlc.run(self.source, noise=self.noise, decoder=_DECODER, seed=seed, **flags)
        complaint = f"the run with {flags} is at fault"
        if result.shots is None:
            assert_agree(expected, with_discarded(result.probabilities, result.discarded), 1e-8)
        else:
            assert fits(with_discarded(result.counts, result.discarded), expected), complaint
        if flags.get("memory") and self.ending == "plain":
            syndromes = result.detectors @ (1 << np.arange(len(self.noisy.detectors)))
            counts = Counter(zip(syndromes.tolist(), result.memory, strict=True))
            shares = Counter()
            for syndrome, bits, p in self.outcomes:
                shares[syndrome, bits] += p
            assert fits(counts, shares), f"{complaint}, in its detectors"
        return result.engine

    def compiled(self, generator):
        """A compiled circuit has only the channels that the program names, and its decoder has the model too."""
        target = generator.pick(None, "ibm", "qir", "openqasm3")
        if self.ending not in ("plain", "postselect"):
            with pytest.raises(qlc.Error, match=r"corrected bit|error\[(needs-host|target)"):
                qlc.compile(self.source, noise=self.noise, target=target, max_steps=200_000).qasm()
            return ["steering refused"]
        program = qlc.compile(self.source, noise=self.noise, target=target, measure=True)
        if target in ("qir", "openqasm3"):
            output = output_of(program, target, _FEW_SHOTS)
        else:
            output = counts_from_qiskit(program.qasm(), _FEW_SHOTS)
        result = decoded(from_json(program._for_a_file._decoder.to_json()), output, _DECODER)
        expected = _expected(by_stim.outcomes(by_stim.Translation(self.statements, {}), self.noisy), self.ending)
        assert fits(with_discarded(result.counts, result.discarded), expected), f"the file for {target} is at fault"
        return [f"file for {target}"]
