PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: demo test lint weights midi-run audio-run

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
# One thread for each of two runs, and glibc keeps the memory that every step frees and asks for again.
RECIPE = OMP_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=1000000000 MALLOC_TRIM_THRESHOLD_=2000000000 \
	MALLOC_TOP_PAD_=100000000 $(BIN)/python train.py corpora=$(DATA)/midi

weights: $(INSTALLED)
	$(MAKE) -j2 midi-run audio-run
	$(BIN)/python -m keynet.export.ship $(RUNS)/audio/model.ckpt $(RUNS)/midi/model.ckpt
	$(BIN)/python -m benchmarks.model_card $(DATA) $(RUNS) $(SOUNDFONTS)/TimGM6mb.sf2

midi-run:
	$(RECIPE) experiment=keynet_midi workers=0 output_dir=$(RUNS)/midi

audio-run:
	$(RECIPE) experiment=keynet_pretrain soundfonts=$(SOUNDFONTS) output_dir=$(RUNS)/pretrain
	$(RECIPE) experiment=keynet_audio soundfonts=$(SOUNDFONTS) output_dir=$(RUNS)/audio \
		dataset.path=$(DATA)/gtzan init=$(RUNS)/pretrain/model.ckpt
