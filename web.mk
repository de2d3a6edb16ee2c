# The web page. docs/development/web.md describes these targets.

WEB_MODEL := keynet/weights/open-audio.ckpt
PORT ?= 8000
NODE_MODULES := web/node_modules/.installed
GRAPH := web/build/keynet.onnx
RUNTIME := web/build/runtime.bin
WEB_MUSIC := web/build/test/answers.json
WEB_VECTORS := web/build/vectors.json
WEB_SCRIPTS := web/build/node/.built
WEB_PORTED := $(wildcard keynet/detection/*.py keynet/inference/*.py keynet/theory/*.py keynet/io/folders.py)
ESBUILD := node_modules/.bin/esbuild --bundle --format=esm --log-level=warning --entry-names="[name]"
export CHROMIUM ?= $(shell command -v chromium || command -v chromium-browser || command -v google-chrome)
export FIREFOX ?= $(shell command -v firefox-esr || command -v firefox)

.PHONY: web serve-web web-test-files test-web lint-web measure-web web-picture chromium

web: $(NODE_MODULES) $(GRAPH) $(RUNTIME)
	rm -rf web/dist
	cd web && $(ESBUILD) --minify --target=es2022,safari16.4 --outdir=dist \
		--define:RUNTIME_CKSUM="'$$(cksum < ../$(RUNTIME))'" --define:GRAPH_CKSUM="'$$(cksum < ../$(GRAPH))'" \
		src/page.ts src/offline.ts src/model/worker.ts src/audio/recorder.ts style.css
	cp web/index.html web/icon.svg $(GRAPH) $(RUNTIME) web/dist/
	cp docs/models/model_card.md web/dist/model-card.txt
	runtime=$$($(BIN)/python -c "import onnxruntime; print(*onnxruntime.__path__)") && \
		{ printf 'keynet\n\n'; cat LICENSE; printf '\n\nidb\n\n'; cat web/node_modules/idb/LICENSE; \
		printf '\n\nONNX Runtime\n\n'; cat $$runtime/LICENSE $$runtime/ThirdPartyNotices.txt; } \
		> web/dist/licences.txt

serve-web: web
	$(BIN)/python -m http.server --bind 127.0.0.1 --directory web/dist $(PORT)

web-test-files: chromium web $(WEB_SCRIPTS) $(WEB_MUSIC) $(WEB_VECTORS)

# Tracing the graph takes longest, and npm mostly waits, so all else is made beside them.
test-web: $(INSTALLED)
	$(MAKE) -j3 --no-print-directory web-test-files lint-web
	$(BIN)/pytest -q web/test/test_graph.py
	cd web && node --test --test-reporter=spec --test-concurrency=2 build/node/*.test.js

lint-web: $(NODE_MODULES)
	cd web && node_modules/.bin/biome check --error-on-warnings && node_modules/.bin/tsc

measure-web: web chromium $(WEB_SCRIPTS)
	$(if $(CLIPS),,$(error name a folder of music, as in: make measure-web CLIPS=DATA/gtzan))
	$(BIN)/python -m web.test.write_music long
	cd web && node build/node/measure.js "$(abspath $(CLIPS))"

web-picture: web chromium $(WEB_SCRIPTS)
	$(BIN)/python -m web.test.write_music picture
	cd web && node build/node/picture.js ../docs/images/web.png

# Root, as in a container, gets Debian's. Anyone else is told what is missing.
chromium:
	@test -n "$(CHROMIUM)" || { test "$$(id -u)" = 0 && apt-get update -qq && apt-get install -qq -y --no-install-recommends chromium fonts-dejavu-core; } \
		|| { echo "Install Chromium, or give its path as CHROMIUM=PATH." >&2; exit 1; }

$(NODE_MODULES): web/package.json web/package-lock.json
	cd web && npm ci --ignore-scripts --no-audit --no-fund
	touch $@

# Not named .gz, because some hosts would have the browser unpack it, and others would not.
$(RUNTIME): $(NODE_MODULES)
	mkdir -p $(@D)
	gzip -9 -n < web/node_modules/onnxruntime-web/dist/ort-wasm-simd-threaded.wasm > $@.part && mv $@.part $@

$(GRAPH): $(WEB_MODEL) $(wildcard keynet/export/*.py keynet/features/*.py keynet/features/spectral/*.py keynet/models/keynet/*.py) | $(INSTALLED)
	mkdir -p $(@D)
	rm -f $@
	$(BIN)/keynet-export --graph $(WEB_MODEL) $@

$(WEB_MUSIC): $(WEB_MODEL) web/test/write_music.py $(WEB_PORTED) | $(INSTALLED)
	$(BIN)/python -m web.test.write_music test

$(WEB_VECTORS): web/test/write_vectors.py $(WEB_PORTED) | $(INSTALLED)
	mkdir -p $(@D)
	$(BIN)/python -m web.test.write_vectors $@

$(WEB_SCRIPTS): $(NODE_MODULES) $(wildcard web/*/*.ts web/src/*/*.ts)
	rm -rf $(@D)
	cd web && $(ESBUILD) --platform=node --packages=external --outdir=build/node test/*.test.ts scripts/*.ts
	touch $@
