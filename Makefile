PYTHON ?= python3
BIN := .venv/bin
# The demo needs only the package. All else needs the development tools too.
PACKAGE := .venv/.package
INSTALLED := .venv/.installed
OLDEST := .venv-oldest

# Without cached bytecode, every process that a test starts compiles keynet again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-all test-quick test-gpu test-hub test-oldest lint docs

demo: $(PACKAGE)
	$(BIN)/python train.py model=spc feature=cqt output_dir=outputs/demo
	$(BIN)/python evaluate.py ckpt=outputs/demo/model.ckpt output_dir=outputs/demo/evaluation
	$(BIN)/python -c "import soundfile; from keynet import Key; \
	from keynet.synth.score.compose import compose; from keynet.synth.sound.render import render; \
	piece = compose(1, Key(6, 'minor'), 30, 'classical'); \
	soundfile.write('outputs/demo/in-f-sharp-minor.flac', render(piece.notes, 22050), 22050)"
	$(BIN)/keynet outputs/demo/in-f-sharp-minor.flac

test: lint
	$(BIN)/pytest -q -n 2 --ignore tests/hub

# Every check. Those that keep only one core busy come first, side by side.
test-all:
	$(MAKE) -j3 --output-sync --no-print-directory web-test-files lint test-hub docs
	$(MAKE) --no-print-directory test test-web

# For work in progress: all but the tests that are marked slow.
test-quick: $(INSTALLED)
	$(BIN)/pytest -q -n 2 --ignore tests/hub -m "not slow"

# Each model and feature on a GPU, against the CPU. These skip where there is none.
test-gpu: $(INSTALLED)
	$(BIN)/pytest -q -rs tests/gpu -k "not stand_in"

# With real models from the Hugging Face Hub. These skip where the Hub refuses.
test-hub: $(INSTALLED)
	$(BIN)/pytest -q -rs tests/hub

# The manual as a site, in site/. A broken link fails it.
docs: $(INSTALLED)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# The tests, with each dependency at the lower bound that pyproject.toml declares, and the test tools up to date.
test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/pytest -q -n 2 --ignore tests/hub

$(OLDEST)/.installed: pyproject.toml
	test -x $(OLDEST)/bin/uv || { $(PYTHON) -m venv $(OLDEST) && $(OLDEST)/bin/pip install --quiet uv; }
	$(OLDEST)/bin/uv pip compile --python $(OLDEST)/bin/python --resolution lowest-direct --no-deps \
		--no-header --no-annotate pyproject.toml > $(OLDEST)/bounds.txt
	$(OLDEST)/bin/uv pip install --python $(OLDEST)/bin/python --constraints $(OLDEST)/bounds.txt --editable '.[dev]'
	touch $@

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# uv installs in a fraction of pip's time.
$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv

$(PACKAGE): pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable .
	touch $@

$(INSTALLED): pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[dev]'
	touch $@ $(PACKAGE)

include recipe.mk web.mk
