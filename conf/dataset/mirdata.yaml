name: mirdata
set: null # mirdata's name for it, such as guitarset, beatport_key or fma_keys
path: null # its folder; null is mirdata's default, ~/mir_datasets/SET
version: default
soundfont: null # render scores with FluidSynth and this .sf2 or .sf3 file
