PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint docs benchmarks

demo: .venv/.product
	$(BIN)/acoustolab demo -o demo

# Many tests wait on a server or an emulator, so three workers serve two cores best.
test: .venv/.test
	@command -v chromium chromium-browser google-chrome >/dev/null || [ -n "$$ACOUSTOLAB_BROWSER" ] || \
		echo "The browser tests need Chromium (sudo apt-get install chromium), or its path in ACOUSTOLAB_BROWSER."
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n 3 --dist loadfile --no-loadscope-reorder

lint: .venv/.test .venv/.lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/basedpyright
	$(BIN)/lint-imports

docs: .venv/.test
	$(BIN)/mkdocs build --strict

benchmarks: .venv/.test .venv/.benchmarks
	for script in berea_models real_plugs verdicts picking error_bars batch_plugs coda_errors echo_timing qc_faults picker_speed whole_runs speed qc_speed review_page overhead directions kills press_faults; do \
		$(BIN)/python benchmarks/$$script.py || exit; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	touch $@
