PYTHON ?= $(shell command -v python3.11 || command -v python3)
CORES ?= 2
BIN := .venv/bin
READY := .venv/.ready

.PHONY: report test install benchmark lock

report: $(READY)
	$(BIN)/durata run --config config/config.yaml --out reports --work data/interim --cores $(CORES)

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses $(CORES) --dist loadfile

install: $(READY)

benchmark: $(READY) .venv-lifelines
	$(BIN)/python -m benchmarks $(ONLY)

$(READY): requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -m compileall -q src
	touch $@

# lifelines needs an older pandas. If it cannot be installed, the benchmark skips it by name.
.venv-lifelines:
	-$(PYTHON) -m venv $@ && $@/bin/pip install --quiet lifelines

# Pins the newest versions that pyproject.toml allows.
lock:
	$(PYTHON) -m venv --clear .venv-lock
	.venv-lock/bin/pip install --quiet '.[dev]'
	.venv-lock/bin/pip list --format=freeze --exclude durata --exclude pip --exclude setuptools > requirements.lock
	rm -r .venv-lock
