name: produced
songs: 240 # generated, in 24 keys and many styles
keyless: 24 # twelve-tone music, free atonal music and drums
noise: 12
exercises: 0 # bare cadences, scales and rows
loops: 0 # as in sample packs, of 0.5 to 12 s: chords, bass lines, riffs, drones, and drums alone
styles: {} # more songs of given styles, such as {modal_song: 100, blues_rock: 50}
modal_loops: 0 # Dorian, Phrygian, Lydian and Mixolydian
folk_tunes: 0 # played or sung, mostly alone, in the six scales
hits: 0 # single notes, chords and drums of under a second
tones: 0 # single notes on a plain oscillator
beats: 0 # hip-hop: drums, a bass line or a tuned kick, and rap
corpora: [] # each has path (a manifest of MIDI files), excerpts (how many) and band (true adds a band)
charts: null # a folder in the layout of dataset=billboard, whose train songs a band plays
chart_excerpts: 240
fmak: null # the folder of FMAK's charts, whose train songs a band plays
fmak_excerpts: 240
without_artists_of: null # a manifest; charts by its groups are left out, as a test on it would be unfair
soundfonts: [null] # null is the built-in synthesiser
sounds: null # a folder of real sounds to mix in, with the subfolders drums, speech and rooms
sounds_in_music: 1.0 # the share of the songs, loops and charts with a key that may use them
scales: false # label each piece's scale from its notes, which takes a few milliseconds a piece
seconds: 24.0
seed: 0
