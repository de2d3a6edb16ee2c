name: manifest
path: null # a CSV file, a folder with a manifest.csv, or a list of them
soundfont: null # render MIDI with FluidSynth and this .sf2 or .sf3 file
annotator: 1 # local keys: 1 is the .lab beside a piece, N is the one in annotatorN/
