PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test lint weights

demo: $(INSTALLED)
	$(BIN)/python train.py model=spc feature=cqt output_dir=outputs/demo
	$(BIN)/python evaluate.py ckpt=outputs/demo/model.ckpt output_dir=outputs/demo/evaluation
	$(BIN)/python -c "import soundfile; from keynet import Key; \
	from keynet.synth.compose import compose; from keynet.synth.render import render; \
	piece = compose(1, Key(6, 'minor'), 30, 'classical'); \
	soundfile.write('outputs/demo/in-f-sharp-minor.flac', render(piece.notes, 22050), 22050)"
	$(BIN)/keynet outputs/demo/in-f-sharp-minor.flac

test: lint
	$(BIN)/pytest -q -n 2

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# The recipe of the shipped models: make weights DATA=folder. See docs/model_card.md.
RUNS ?= outputs/weights
SOUNDFONTS ?= /usr/share/sounds/sf2
RECIPE = $(BIN)/python train.py corpora=$(DATA)/midi

weights: $(INSTALLED)
	$(RECIPE) experiment=keynet_midi output_dir=$(RUNS)/midi
	$(RECIPE) experiment=keynet_pretrain soundfonts=$(SOUNDFONTS) output_dir=$(RUNS)/pretrain
	$(RECIPE) experiment=keynet_audio soundfonts=$(SOUNDFONTS) output_dir=$(RUNS)/audio \
		dataset.path=$(DATA)/gtzan init=$(RUNS)/pretrain/model.ckpt
	$(BIN)/python -m keynet.export.ship $(RUNS)/audio/model.ckpt $(RUNS)/midi/model.ckpt
	$(BIN)/python -m benchmarks.model_card $(DATA) $(RUNS) $(SOUNDFONTS)/TimGM6mb.sf2
