# The recipe of the shipped models: make weights DATA=folder, or make weights-open for the open pair alone.
# See docs/models/model_card.md. A step that has ended is not run again,
# and one that was interrupted goes on from its last epoch.
.PHONY: weights weights-open measure-changes

RUNS ?= outputs/weights
SOUNDFONTS ?= /usr/share/sounds/sf2
DEBIAN = $(RUNS)/debian
MUSIC = warzone2100-music ufoai-music planetblupi-music-ogg wesnoth-1.16-music supertux-data hedgewars-data \
	nexuiz-music singularity-music drascula-music hyperrogue-music asc-music xmoto-data
SOUNDS = hydrogen-drumkits lmms-common ufoai-sound $(foreach tongue,en fr it,asterisk-core-sounds-$(tongue)-wav)
TEST_SOUNDS = sonic-pi-samples asterisk-core-sounds-ru-wav
UNHEARD = naev-data berusky2-data freedroidrpg-data marsshooter-data unknown-horizons starfighter-data \
	supertuxkart-data widelands-data colobot-common-sounds redeclipse-data flare-game megaglest-data
# One thread for each of two runs, and glibc keeps the memory that every step frees and asks for again.
RECIPE = OMP_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=1000000000 MALLOC_TRIM_THRESHOLD_=2000000000 \
	MALLOC_TOP_PAD_=100000000 $(BIN)/python train.py resume=true output_dir=$(@D) charts=$(DATA)/billboard
# Of GTZAN, the open model's training reads only the artists' names, to leave their charts out. It runs without them too.
OPEN_AUDIO_RECIPE = $(RECIPE) soundfonts=$(SOUNDFONTS) $(if $(wildcard $(DATA)/gtzan),without_artists_of=$(DATA)/gtzan)
MIDI_RECIPE = $(RECIPE) corpora=$(DATA)/midi workers=0
AUDIO_RECIPE = $(OPEN_AUDIO_RECIPE) corpora=$(DATA)/midi fmak=$(DATA)/fmak sounds=$(DEBIAN)/sounds
UNLABELLED = '[$(DEBIAN)/music,$(DATA)/emotify,$(DATA)/dance]'
NEEDS_DATA = $(if $(DATA),,$(error name the folder that docs/development/data.md describes: make $@ DATA=folder))

weights-open: $(INSTALLED)
	$(NEEDS_DATA)
	$(MAKE) -j2 $(RUNS)/open-corrections/model.ckpt $(RUNS)/open-midi/model.ckpt
	$(BIN)/python -m keynet.export.ship pretrained-open $(RUNS)/open-corrections/model.ckpt $(RUNS)/open-midi/model.ckpt \
		$(if $(wildcard $(DATA)/gtzan),--calibrate-on $(DATA)/gtzan)

weights: weights-open
	$(MAKE) -j2 $(RUNS)/corrections/model.ckpt $(RUNS)/midi/model.ckpt
	$(BIN)/python -m keynet.export.ship pretrained $(RUNS)/corrections/model.ckpt $(RUNS)/midi/model.ckpt
	$(BIN)/python -m benchmarks.model_card $(DATA) $(RUNS) $(SOUNDFONTS)/TimGM6mb.sf2

measure-changes: $(INSTALLED) $(addprefix $(DEBIAN)/packages/,$(UNHEARD))
	$(NEEDS_DATA)
	$(BIN)/python -m benchmarks.key_changes $(DEBIAN)/packages $(DATA) $(SOUNDFONTS)/TimGM6mb.sf2
	$(BIN)/python -m benchmarks.live $(DEBIAN)/packages

$(RUNS)/open-midi/model.ckpt:
	$(RECIPE) experiment=keynet_open_midi workers=0

$(RUNS)/open-audio/model.ckpt:
	$(OPEN_AUDIO_RECIPE) experiment=keynet_open_audio

$(RUNS)/open-corrections/model.ckpt: $(RUNS)/open-audio/model.ckpt
	$(OPEN_AUDIO_RECIPE) experiment=keynet_open_corrections init=$<

$(RUNS)/midi/model.ckpt:
	$(MIDI_RECIPE) experiment=keynet_midi

# Not from the shipped copy, whose feature has other settings and so another cache.
$(RUNS)/pretrain/model.ckpt: $(RUNS)/open-audio/model.ckpt $(DEBIAN)/sorted
	$(AUDIO_RECIPE) experiment=keynet_pretrain init=$<

$(RUNS)/adapt/model.ckpt: $(RUNS)/pretrain/model.ckpt
	$(AUDIO_RECIPE) experiment=keynet_adapt init=$< dataset.path=$(UNLABELLED)

$(RUNS)/audio/model.ckpt: $(RUNS)/adapt/model.ckpt
	$(AUDIO_RECIPE) experiment=keynet_audio init=$< dataset.path=$(DATA)/gtzan

$(RUNS)/corrections/model.ckpt: $(RUNS)/audio/model.ckpt
	$(AUDIO_RECIPE) experiment=keynet_corrections init=$< dataset.path=$(UNLABELLED)

# Unpacked, not installed. Links sort the files into music/ and sounds/.
$(DEBIAN)/packages/%:
	mkdir -p $(@D)
	cd $(@D) && apt-get download $* && dpkg -x $*_*.deb $*.part && mv $*.part $*

$(DEBIAN)/unpacked: | $(addprefix $(DEBIAN)/packages/,$(MUSIC) $(SOUNDS) $(TEST_SOUNDS))
	find $(DEBIAN)/packages/ -name '*.pk3' -execdir unzip -qo {} -d unzipped ';'
	touch $@

$(DEBIAN)/sorted: $(DEBIAN)/unpacked
	cd $(DEBIAN) && rm -rf music sounds && mkdir -p music sounds/drums sounds/speech sounds/rooms \
	&& for name in $(MUSIC); do ln -sr "$$(find packages/$$name/ -regextype egrep -type f \
		-regex '.*/([Mm]usics?|audio|cdtracks)/.*\.(ogg|opus|mp3)' -printf '%h\n' | sort | head -n 1 \
		| sed -E 's,(.*/([Mm]usics?|audio|cdtracks))(/.*)?,\1,')" music/$$name || exit; done \
	&& ln -sr packages/hydrogen-drumkits/usr/share/hydrogen/data/drumkits packages/lmms-common/usr/share/lmms/samples/drums sounds/drums \
	&& ln -sr packages/hedgewars-data/usr/share/games/hedgewars/Data/Sounds/voices/Default* sounds/speech \
	&& for tongue in en fr it; do mkdir sounds/speech/$$tongue && find packages/asterisk-core-sounds-$$tongue-wav/ \
		-name '*.wav' -size +40k -not -path '*/silence/*' -not -name 'tt-*' -exec ln -sfrt sounds/speech/$$tongue {} + ; done \
	&& find packages/ufoai-sound/ -regextype egrep -path '*/unzipped/*' \
		-regex '.*/ambience/(arctic|city|fire|sand|sparks|steam|thunder|tv_static|water).*' -exec ln -srt sounds/rooms {} +
	touch $@
