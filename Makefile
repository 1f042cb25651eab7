PYTHON ?= python3
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: run test lint types bench docs image install

run: install
	$(BIN)/wearcast run

test: install
	$(BIN)/pytest -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow package-dir, so it checks a copy that has the installed shape.
types: install
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -r wearcast "$$tree" && cp -r flows tasks models "$$tree/wearcast" && cd "$$tree" && \
	mypy --config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache" wearcast

bench: install
	$(BIN)/python benchmarks/run.py

docs: install
	$(BIN)/python docs/generate.py

image:
	image/build.sh

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@echo "Installing about 2.5 GB of packages into .venv. This takes a few minutes, once."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q wearcast flows tasks models
	$(BIN)/wearcast compile
	touch $@
