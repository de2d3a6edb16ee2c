name: encoder
model: null # a name on the Hugging Face Hub, or a folder; it must be given
layer: -1 # 0 is the input of the first transformer layer, and -1 the output of the last; a list or all gives several
revision: null # a branch, tag or commit; null is the latest. A checkpoint stores the commit
frame_rate: 5.0 # the hidden states are averaged down to this many frames a second
chunk: 30.0 # seconds that the network takes at once
trust_remote_code: false # run the model's own Python files
