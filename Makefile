IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3.11 python3 python3.12 python3.13; do \
	$$name -c '$(IS_RECENT)' 2>/dev/null && echo $$name && exit; done; echo python3)
CORES ?= 2
BIN := .venv/bin
READY := .venv/.ready

.PHONY: report test install benchmark lock

report: $(READY)
	$(BIN)/durata run --config config/config.yaml --out reports --work data/interim --cores $(CORES)

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses $(CORES) --dist loadfile

install: $(READY)

benchmark: $(READY) .venv-lifelines
	$(BIN)/python -m benchmarks $(ONLY)

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c '$(IS_RECENT)' || { echo "durata needs Python 3.11 or later, and $(PYTHON) is not." \
		"Name one, as in: make PYTHON=python3.12" >&2; exit 2; }
	$(PYTHON) -m venv --clear .venv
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
	.venv-lock/bin/pip list --format=freeze --exclude durata --exclude pip --exclude setuptools \
		| sed '/plugin-slurm/s/$$/; sys_platform != "win32"/' > requirements.lock
	rm -r .venv-lock
