name: pitch_profile
variant: quarter_tones # 24 bins; or 12 bins: tuned, or consonant (tuned, with the consonance filter)
dynamic_range: 50.0 # decibels below the strongest bin of the piece
