PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-all test-oldest test-windows lint docs benchmarks model

demo: .venv/.product
	$(BIN)/acoustolab demo -o demo

# Many tests wait on a server or an emulator, so three workers serve two cores best.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder

test: .venv/.test
	@command -v chromium chromium-browser google-chrome >/dev/null || [ -n "$$ACOUSTOLAB_BROWSER" ] || \
		echo "The browser tests need Chromium (sudo apt-get install chromium), or its path in ACOUSTOLAB_BROWSER."
	$(PYTEST) -m "not slow"

test-all: test
	$(PYTEST) -m slow

# The product's own dependencies at their lower bounds. uv can resolve them so, and pip cannot.
test-oldest: .venv/.oldest
	$(BIN)/uv pip compile --quiet --resolution lowest-direct --python $(BIN)/python pyproject.toml -o .venv/oldest.txt
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python .venv-oldest
	$(BIN)/uv pip install --quiet --python .venv-oldest/bin/python --constraints .venv/oldest.txt -e ".[test]"
	.venv-oldest/bin/python -m pytest -n auto --dist loadfile $(TESTS)

# Under Wine: the quick tests, and the slow ones that are marked on_windows.
test-windows: .venv/.oldest
	tests/windows/set_up.sh
	tests/windows/python.sh -m pytest -n 3 --dist loadfile --no-loadscope-reorder -m "not slow or on_windows" $(TESTS)

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/basedpyright
	$(BIN)/lint-imports

docs: .venv/.test
	$(BIN)/mkdocs build --strict

benchmarks: .venv/.test .venv/.benchmarks
	for script in folder_names berea_models real_plugs verdicts picking onset_probability scoreboard error_bars batch_plugs coda_errors echo_timing qc_faults picker_speed whole_runs speed qc_speed review_page overhead directions kills press_faults adaptive live_page sensor_arrays; do \
		$(BIN)/python benchmarks/$$script.py || exit; done

# Trains the picker's onset network anew, and writes over the weights in the package.
model: .venv/.training
	OPENBLAS_NUM_THREADS=1 $(BIN)/python training/train.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	touch $@
