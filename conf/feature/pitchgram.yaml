name: pitchgram
hop: 2048 # samples at 11,025 Hz
trainable: false # learn the kernels; it implies cache=false
ignore_hum: false # mains hum and line-up tones count as silence
follow_tuning: false # each track of a mix has its own tuning, and a wide vibrato that of its centre
