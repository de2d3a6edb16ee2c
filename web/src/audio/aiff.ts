/** AIFF as WAV. DJs' libraries are full of it, and only Safari reads it. */

import { type SampleFormat, wavFile } from "./wav";

const INTEGER_ENCODINGS = ["NONE", "twos", "sowt", "in24", "in32"];

/** Null for a file that is damaged or compressed. */
export function aiffToWav(file: ArrayBuffer): Blob | null {
  const view = new DataView(file);
  const text = (start: number) => String.fromCharCode(...new Uint8Array(file.slice(start, start + 4)));
  const chunks = new Map<string, DataView>();
  for (let start = 12; start + 8 <= file.byteLength; ) {
    const size = Math.min(view.getUint32(start + 4), file.byteLength - start - 8);
    if (["COMM", "SSND"].includes(text(start))) chunks.set(text(start), new DataView(file, start + 8, size));
    start += 8 + size + (size % 2);
  }
  const [common, sound] = [chunks.get("COMM"), chunks.get("SSND")];
  if (!common || !sound || common.byteLength < 18 || sound.byteLength < 8) return null;

  const encoding = text(8) === "AIFC" ? text(common.byteOffset + 18) : "NONE";
  const format: SampleFormat = {
    channels: common.getUint16(0),
    // An 80-bit float: a biased exponent, then the digits.
    rate: Math.round(common.getUint32(10) * 2 ** (common.getUint16(8) - 16383 - 31)),
    bytesPerSample: Math.ceil(common.getUint16(6) / 8),
    isFloat: encoding.toLowerCase() === "fl32",
  };
  if (!format.bytesPerSample || !(format.isFloat || INTEGER_ENCODINGS.includes(encoding))) return null;

  const samples = new Uint8Array(file, sound.byteOffset, sound.byteLength).subarray(8 + sound.getUint32(0));
  if (format.bytesPerSample === 1) makeUnsigned(samples);
  else if (encoding !== "sowt") swapBytes(samples, format.bytesPerSample);
  return wavFile([samples], format);
}

function makeUnsigned(samples: Uint8Array) {
  for (let index = 0; index < samples.length; index++) samples[index] ^= 0x80;
}

function swapBytes(samples: Uint8Array, width: number) {
  for (let start = 0; start + width <= samples.length; start += width) {
    for (let low = start, high = start + width - 1; low < high; low++, high--) {
      const byte = samples[low];
      samples[low] = samples[high];
      samples[high] = byte;
    }
  }
}
