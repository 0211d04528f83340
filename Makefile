# Every target sets up .venv first if it has to. It needs Python 3.11 or later, and nothing else.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: run test test-long fuzz bench baseline lint tables vsix clean

run: $(READY)
	mkdir -p build
	$(BIN)/qlc compile examples/teleport.ql -o build/teleport.qasm
	$(BIN)/qlc run examples/teleport.ql

test: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'not long'

# More generated programs, the faults that those have to find, IBM's client, and large cases.
test-long: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal -m long

# The properties of generated programs, on as many new ones as you like.
PROGRAMS ?= 1000
SEED ?= $(shell date +%s)00
fuzz: $(READY)
	QLC_PROGRAMS=$(PROGRAMS) QLC_SEED=$(SEED) $(BIN)/pytest -q -n 2 --dist worksteal tests/whole/test_generated.py tests/whole/test_circuits.py

# Our circuits against the baseline and against the peers, then the times. Those need a quiet machine.
bench: $(READY)
	$(BIN)/pip install --quiet --editable '.[peers]'
	$(BIN)/qlc bench benchmarks/suite.toml
	$(BIN)/python benchmarks/peers.py
	$(BIN)/python benchmarks/device.py
	$(BIN)/python benchmarks/wide.py
	$(BIN)/python benchmarks/sampling.py
	$(BIN)/python benchmarks/engines.py
	$(BIN)/python benchmarks/noisy.py
	$(BIN)/python benchmarks/decoding.py
	$(BIN)/python benchmarks/magic.py
	$(BIN)/python benchmarks/faults.py
	$(BIN)/python benchmarks/host.py
	$(BIN)/python benchmarks/sparse.py
	$(BIN)/python benchmarks/energies.py
	$(BIN)/python benchmarks/estimates.py
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/reading.py

# After a change that is meant to alter circuits.
baseline: $(READY)
	$(BIN)/qlc bench benchmarks/suite.toml --save

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# After a change to a grammar.
tables: $(READY)
	$(BIN)/python -c 'from qlc.front.syntax.grammar import Parser; Parser.store_tables()'
	$(BIN)/python -c 'from qlc.front.openqasm.grammar import Parser; Parser.store_tables()'

# The extension for VS Code. Only this target needs Node.
vsix:
	rm -rf build/vscode && mkdir -p build && cp -r editors/vscode build/vscode
	cd build/vscode && npm install --silent --ignore-scripts --no-audit --no-fund
	cd build/vscode && npx vsce package --allow-missing-repository --skip-license --out ../qlc.vsix

clean:
	rm -rf .venv build dist

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
