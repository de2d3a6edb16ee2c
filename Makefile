PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
OLDEST := .venv-oldest

# Without cached bytecode, every process that a test starts compiles keynet again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-hub test-oldest lint docs

demo: $(INSTALLED)
	$(BIN)/python train.py model=spc feature=cqt output_dir=outputs/demo
	$(BIN)/python evaluate.py ckpt=outputs/demo/model.ckpt output_dir=outputs/demo/evaluation
	$(BIN)/python -c "import soundfile; from keynet import Key; \
	from keynet.synth.score.compose import compose; from keynet.synth.sound.render import render; \
	piece = compose(1, Key(6, 'minor'), 30, 'classical'); \
	soundfile.write('outputs/demo/in-f-sharp-minor.flac', render(piece.notes, 22050), 22050)"
	$(BIN)/keynet outputs/demo/in-f-sharp-minor.flac

test: lint
	$(BIN)/pytest -q -n 2 --ignore tests/hub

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

$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

include recipe.mk web.mk
