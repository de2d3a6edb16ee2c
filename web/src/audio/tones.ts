/** A key's chord, or a drone on its tonic, to hold against a track. */

import { isMinor } from "../theory/keys";

export type Tone = "chord" | "drone";

const LOWEST_TONIC = 55; // G3, as a MIDI note: a phone's speaker gives little below it
const LEVEL = 0.1;
const FADE_SECONDS = 0.03; // so that it does not click

let context: AudioContext | undefined;

/** Sounds at the track's own tuning, until the function that it returns is called. */
export function startTone(tone: Tone, key: number, tuningCents: number): () => void {
  context ??= new AudioContext();
  const audio = context;
  void audio.resume();
  const volume = new GainNode(audio, { gain: 0 });
  volume.gain.setTargetAtTime(LEVEL, audio.currentTime, FADE_SECONDS);
  volume.connect(audio.destination);

  const tonic = LOWEST_TONIC + ((key + 60 - LOWEST_TONIC) % 12);
  const intervals = tone === "drone" ? [-12, 0, 12] : [-12, 0, isMinor(key) ? 3 : 4, 7];
  const voices = intervals.map((interval) => {
    const frequency = 440 * 2 ** ((tonic + interval + tuningCents / 100 - 69) / 12);
    const voice = new OscillatorNode(audio, { type: "triangle", frequency });
    voice.connect(volume);
    voice.start();
    return voice;
  });
  return () => {
    volume.gain.setTargetAtTime(0, audio.currentTime, FADE_SECONDS);
    for (const voice of voices) voice.stop(audio.currentTime + 8 * FADE_SECONDS);
  };
}
