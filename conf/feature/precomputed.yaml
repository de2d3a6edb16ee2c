name: precomputed
frame_rate: null # frames a second; it must be given
kind: null # null is chroma for 12 values a frame, and otherwise embedding
array: null # which array of a .npz file, where it holds several matrices
size: null # values in a stored frame; null takes it from the files
time_axis: null # 0 for (frames, size), 1 for (size, frames); null takes it from the files
bins_per_octave: null # for pitches other than plain chroma; 12 adds up bass and treble chroma
first_pitch_class: 0 # of the chroma: 0 is C, and 9 is A
chromas: null # 2 keeps two chroma vectors side by side, such as bass and treble
first_centre: null # the second on which frame 0 is centred; null takes it from a .npz file, or else 0
