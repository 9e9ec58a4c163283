PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Apart from the other packages, because they redefine the standard library. firmware/mypy.ini names this too.
PICO_STUBS := $(VENV)/pico-stubs

# For the benchmarks: the folder of recordings, and an environment of its own for aeon, which holds NumPy back.
DATA ?= $(or $(GAITD_SHARED),../shared)/data
PEER := $(VENV)/aeon
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo console quick test lint released accuracy bench bench-peer bench-fusion bench-walks bench-use bench-sonar detector limbs schema picture sonar clean

demo: $(VENV)/installed
	@$(BIN)/gaitd demo

console: $(VENV)/installed
	@$(BIN)/gaitd demo --console

quick: lint
	$(ONE_THREAD) $(BIN)/pytest --quick -q -n auto --maxprocesses 4 --dist worksteal $(PYTEST_ARGS)

test: lint
	hil/install-tools.sh
	if command -v npm >/dev/null; then cd hil/pico && npm install --no-audit --no-fund --loglevel=error; fi
	$(ONE_THREAD) $(BIN)/pytest -n 3 --dist worksteal $(PYTEST_ARGS)

lint: $(VENV)/installed-dev $(PICO_STUBS)/machine.pyi
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/lint-imports --no-logo

# SETS="knee-days terrain-slope" measures only those.
accuracy: $(VENV)/installed
	@$(ONE_THREAD) $(BIN)/python tests/bench/accuracy.py $(DATA) $(SETS)

# PARTS="idle streams" measures only those.
bench: $(VENV)/installed-dev $(PEER)/installed
	DATA=$(DATA) PEER_PYTHON=$(PEER)/bin/python $(ONE_THREAD) $(BIN)/python -m tests.bench.performance $(PARTS)

bench-peer: $(VENV)/installed $(PEER)/installed
	$(BIN)/python -m tests.bench.minirocket $(DATA) $(PEER)/bin/python

bench-fusion: $(VENV)/installed
	$(BIN)/python tests/bench/fusion.py $(DATA)

bench-walks: $(VENV)/installed
	$(ONE_THREAD) $(BIN)/python -m tests.bench.walks $(DATA)
	$(ONE_THREAD) $(BIN)/python -m tests.bench.walks $(DATA) --held-out

bench-use: $(VENV)/installed-dev
	$(ONE_THREAD) $(BIN)/python -m tests.bench.use $(DATA)

bench-sonar: $(VENV)/installed
	$(ONE_THREAD) $(BIN)/python -m tests.bench.sonar $(DATA)

# The network that reads limbs out of a sonar's echo, host/gaitd/sensors/sonar/limbs.npz. Refit the background after it.
limbs: $(VENV)/installed
	$(ONE_THREAD) $(BIN)/python -m tests.bench.fit_limbs

# The weights that tell walking from other motion, host/gaitd/sensors/knee/detector.npz.
detector: $(VENV)/installed
	$(ONE_THREAD) $(BIN)/python -m tests.bench.fit_detector $(DATA)

# Adds new commands, flags, event fields and Python names to those that tests/test_released.py holds.
released: $(VENV)/installed
	$(BIN)/python -m tests.support.interface

schema: $(VENV)/installed
	$(BIN)/python -c 'import json, gaitd.events as e; print(json.dumps(e.json_schema(), indent=2))' \
		> protocol/events.schema.json

# The console's picture in the README. Needs chromium.
picture: $(VENV)/installed-dev
	$(BIN)/python -m tests.console.picture

# The PIC images and the schematics. Needs gputils.
sonar: $(VENV)/installed-dev
	mkdir -p build
	cd firmware/sonar && for chip in emitter oscillator; do \
		gpasm -a inhx8m -o ../../build/$$chip.hex $$chip.asm && cp ../../build/$$chip.hex . || exit 1; done
	for board in pico pic; do \
		$(BIN)/python firmware/sonar/schematic.py $$board docs/images/sonar-schematic-$$board.svg || exit 1; done

clean:
	rm -rf $(VENV) build dist .*_cache .hypothesis hil/pico/node_modules

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("gaitd needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(PICO_STUBS)/machine.pyi: | $(BIN)/pip
	$(BIN)/pip install --quiet --target $(PICO_STUBS) micropython-rp2-stubs==1.25.0.post3 micropython-stdlib-stubs==1.29.0.post2

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing gaitd into $(VENV), which takes about a minute..."
	@$(BIN)/pip install --quiet --editable .
	@$(BIN)/python -m compileall -q host
	@touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/installed

$(PEER)/installed: | $(BIN)/pip
	$(PYTHON) -m venv $(PEER)
	$(PEER)/bin/pip install --quiet aeon
	@touch $@
