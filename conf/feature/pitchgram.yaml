name: pitchgram
hop: 2048 # samples at 11,025 Hz
