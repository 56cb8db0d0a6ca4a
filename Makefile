PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --disable-pip-version-check $(PIP_FLAGS)
KERNELS := $(shell grep -rl --include='*.py' 'from numba' aggregator)

.PHONY: demo setup test test-quick check docs bench cortex peers clean

demo: setup
	$(BIN)/yure demo

setup: .venv/installed .venv/kernels

# Many tests wait on real time, so three at once fill two cores.
test: setup .venv/installed-test .venv/ulab
	$(BIN)/pytest --numprocesses 3

# The methods, the engine, the node's measuring and the readers, without the slow end-to-end tests.
QUICK := tests/shared tests/test_released_names.py \
    $(patsubst %,tests/aggregator/test_%.py,association engine files forecast magnitude plane_wave \
        sites store traveltime) \
    $(patsubst %,tests/edge/test_%.py,clock failures motion outbox sensors) \
    $(patsubst %,tests/service/test_%.py,cap session) \
    $(patsubst %,tests/sim/test_%.py,formats records scenario)

test-quick: setup .venv/installed-test
	$(BIN)/pytest --numprocesses 2 $(QUICK)

check: .venv/installed-test docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-test
	$(BIN)/mkdocs build --strict

bench: setup peers .venv/installed-test .venv/ulab
	$(BIN)/yure bench accuracy; status=$$?; $(BIN)/yure bench speed && exit $$status

# The firmware on an emulated Cortex-M33 and M0+. It builds MicroPython from Debian's source.
cortex: setup
	$(BIN)/yure bench speed board

peers: .venv-peers/installed .venv-solvers/installed

clean:
	rm -rf .venv .venv-* .*_cache .hypothesis

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) --constraint constraints.txt --editable '.[push]'
	touch $@

.venv/installed-test: .venv/installed
	$(BIN)/python $(INSTALL) --constraint constraints.txt --editable '.[test]'
	touch $@

# MicroPython with ulab is packaged only for Node.js. Without npm, its tests skip.
.venv/ulab: | .venv/installed
	if command -v npm >/dev/null; then npm install --silent --no-save --no-package-lock \
	    --prefix $@ @micropython/micropython-webassembly-pyscript@1.29.0-6; fi

# numba's cache does not notice a change to a kernel in another file that a cached one calls. The
# engine is then compiled once, and not by each test that first wants it.
.venv/kernels: $(KERNELS) aggregator/yure_aggregator/estimation/association/dtypes.py | .venv/installed
	find aggregator -name '*.nb[ic]' -delete
	$(BIN)/python -c 'from yure_aggregator.estimation.engine.warm_up import warm_up; warm_up()'
	touch $@

# PySGM-jp pins an old numpy, so the peers have an environment of their own.
.venv-peers/installed:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python $(INSTALL) PySGM-jp==0.1.9.1 pyocto==0.2.2 matplotlib
	touch $@

.venv-solvers/installed:
	$(PYTHON) -m venv .venv-solvers
	.venv-solvers/bin/python $(INSTALL) pygrt-kit==0.18.0 devito==4.8.23 pystrata==0.5.4 pandas
	touch $@
