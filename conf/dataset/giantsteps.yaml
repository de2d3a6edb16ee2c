name: giantsteps
path: null # either set's folder, a list of both, or the folder that holds both
min_confidence: 0 # the MTG set rates its labels 0, 1 or 2; lower ones are left out
