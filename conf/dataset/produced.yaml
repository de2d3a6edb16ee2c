name: produced
songs: 240 # generated, in 24 keys and many styles
keyless: 24 # twelve-tone music, free atonal music and drums
noise: 12
exercises: 0 # bare cadences, scales, rows and lone tones
corpora: [] # each has path (a manifest of MIDI files), excerpts (how many) and band (true adds a band)
soundfonts: [null] # null is the built-in synthesiser
seconds: 24.0
seed: 0
