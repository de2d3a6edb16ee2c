name: spectrum
window: 2048 # samples at 11,025 Hz
hop: 2048
lowest: 55.0 # Hz
highest: 2000.0
