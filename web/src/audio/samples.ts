/** From decoded channels to the samples that the model hears, as the command prepares them. */

const OPPOSED = -0.25; // a channel is inverted below this correlation with the others
const LOW_FREQUENCY_CHANNEL = 3; // of 5.1 and 7.1
const FAINT = 2e-4; // over the dither of 16 bits
const ONSET = 3e-3; // of the first second's peak
const ENDING = 1e-5; // of the whole peak
const SHORTEST_SILENCE_SECONDS = 0.1;

/** The sum of the channels, with any that would cancel the others inverted. The model ignores the level. */
export function toMono(channels: Float32Array[]): Float32Array {
  const isSurround = channels.length === 6 || channels.length === 8;
  const mono = new Float32Array(channels[0].length);
  for (const channel of channels.filter((_, index) => !isSurround || index !== LOW_FREQUENCY_CHANNEL)) {
    let [shared, own, mixed] = [0, 0, 0];
    for (let index = 0; index < mono.length; index++) {
      if (!Number.isFinite(channel[index])) channel[index] = 0;
      shared += channel[index] * mono[index];
      own += channel[index] * channel[index];
      mixed += mono[index] * mono[index];
    }
    const sign = shared < OPPOSED * Math.sqrt(own * mixed) ? -1 : 1;
    for (let index = 0; index < mono.length; index++) mono[index] += sign * channel[index];
  }
  return mono;
}

/** Where the sound starts and ends, so that frames are cut at the same places however late it comes. */
export function soundSpan(samples: Float32Array, rate: number): [number, number] {
  const firstOver = (level: number) => samples.findIndex((sample) => Math.abs(sample) > level);
  const loudest = peak(samples);
  if (!loudest) return [0, samples.length];
  const first = firstOver(loudest > FAINT ? FAINT : 0);
  const start = firstOver(ONSET * peak(samples.subarray(first, first + rate)));
  const end = samples.findLastIndex((sample) => Math.abs(sample) > ENDING * loudest) + 1;
  const shortest = SHORTEST_SILENCE_SECONDS * rate;
  return [start < shortest ? 0 : start, samples.length - end < shortest ? samples.length : end];
}

function peak(samples: Float32Array): number {
  let highest = 0;
  for (let index = 0; index < samples.length; index++) highest = Math.max(highest, Math.abs(samples[index]));
  return highest;
}

/** A hash (FNV-1a) of the sound, by which a track is known again after its tags have changed. */
export function soundHash(samples: Float32Array): number {
  const words = new Int32Array(samples.buffer, samples.byteOffset, samples.length);
  let hash = 0x811c9dc5;
  for (let index = 0; index < words.length; index++) hash = Math.imul(hash ^ words[index], 0x01000193);
  return hash;
}
