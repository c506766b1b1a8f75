PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
READY := $(VENV)/.installed
PROTOC = $(BIN)/python -m grpc_tools.protoc -Iprotos --python_out=$(1) --pyi_out=$(1) \
	--grpc_python_out=$(1) protos/massfed_protos/v1/*.proto

.PHONY: run compile test test-slow test-archive lint docs protos check-protos bench chaos

run: $(READY)
	$(BIN)/massfed up $(SOURCE)

# The tests start hundreds of processes, which all compile the source if Python may not cache it.
compile: $(READY)-dev
	$(BIN)/python -m compileall -q core protos node gateway cli

test: compile
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow and not archive" -q

test-slow: compile
	$(BIN)/pytest -n 2 --dist loadfile -m "slow and not archive" -q

test-archive: compile
	$(BIN)/pytest -m archive -q

lint: $(READY)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: $(READY)
	$(BIN)/python scripts/command_reference.py

protos: $(READY)-dev
	$(call PROTOC,protos)

check-protos: $(READY)-dev
	rm -rf build/stubs && mkdir -p build/stubs
	$(call PROTOC,build/stubs)
	diff -r -x '*.proto' -x '__*' build/stubs/massfed_protos/v1 protos/massfed_protos/v1

bench: compile
	$(BIN)/python -m benchmarks $(ARGS)

chaos: compile
	$(BIN)/python -m benchmarks.chaos $(ARGS)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(READY): pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

$(READY)-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $(READY) $@
