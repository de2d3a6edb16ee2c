name: manifest
path: null # a CSV file, a folder with a manifest.csv, or a list of them
soundfont: null # render MIDI and scores with FluidSynth and this .sf2 or .sf3 file
annotator: 1 # local keys: 1 is the .lab beside a piece, N is the one in annotatorN/
pattern: null # makes each path from its row, as in audio/{id:06}.mp3
labels: null # a folder of label files; null looks beside the music
check_chords: true # pass over label files whose triads change as fast as chords do
encoding: null # of tables that are not UTF-8 or UTF-16, such as cp1251; null takes cp1252
columns: # the manifest's own names for its columns, where they are not these
  path: null
  key: null
  mode: null
  group: null
  split: null
  label_file: null
