name: midi
frame_rate: 10.0
fold: null # true is chroma, false a piano roll, and null whichever the model takes
