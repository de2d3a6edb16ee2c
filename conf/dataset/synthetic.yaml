name: synthetic
per_key: 8 # pieces in each of the 24 keys
atonal: 24 # pieces with no key
seconds: 20.0
seed: 0
