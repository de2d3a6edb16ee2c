# @package _global_
# The default rates and momentum are the paper's. Its last target error is 0.01; 0.05 is ours, for harder data.
grid:
  quarter_tones:
    title: Tonic from 24 bins
    figures: [accuracy]
    overrides: [model=tonic_mlp, model.transpose=false, feature=pitch_profile, feature.variant=quarter_tones]
    rows:
      3 hidden: [model.hidden=3]
      4 hidden: [model.hidden=4]
      5 hidden: [model.hidden=5]
      6 hidden: [model.hidden=6]
    columns: &target_errors
      MSE 0.0005: [model.target_error=0.0005]
      MSE 0.001: [model.target_error=0.001]
      MSE 0.005: [model.target_error=0.005]
      MSE 0.01: [model.target_error=0.01]
      MSE 0.05: [model.target_error=0.05]
  tuned:
    title: Tonic from 12 tuned bins
    figures: [accuracy]
    overrides: [model=tonic_mlp, model.transpose=false, feature=pitch_profile, feature.variant=tuned]
    rows: &smaller_networks
      2 hidden: [model.hidden=2]
      3 hidden: [model.hidden=3]
      4 hidden: [model.hidden=4]
    columns: *target_errors
  consonant:
    title: Tonic from 12 tuned bins, with the consonance filter
    figures: [accuracy]
    overrides: [model=tonic_mlp, model.transpose=false, feature=pitch_profile, feature.variant=consonant]
    rows: *smaller_networks
    columns: *target_errors
  transposed:
    title: Tonic, learned in all 12 transpositions
    figures: [accuracy]
    overrides: [model=tonic_mlp]
    rows:
      whole piece: []
      three equal sections: ["model.sections=[1,1,1]"]
      start and end weigh twice: ["model.sections=[2,1,2]"]
    columns: &variants
      24 bins: [feature=pitch_profile, feature.variant=quarter_tones]
      tuned: [feature=pitch_profile, feature.variant=tuned]
      consonant: [feature=pitch_profile, feature.variant=consonant]
  keys:
    title: Key from 24 networks, learned in all 12 transpositions
    figures: [mirex, accuracy, tonic_accuracy]
    overrides: [model=tonic_mlp, model.target=key, local_weight=0] # global keys only
    rows:
      whole piece: []
    columns: *variants
