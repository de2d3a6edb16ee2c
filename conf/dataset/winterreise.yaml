name: winterreise
path: null # the folder that holds 01_RawData/ and 02_Annotations/
version: null # score, audio, a performance such as HU33, or a list; null takes all
annotator: 1 # whose local keys: 1, 2 or 3
soundfont: null # render the scores with FluidSynth and this .sf2 or .sf3 file
