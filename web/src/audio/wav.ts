/** A WAV file around samples, so that the browser will decode and play them. */

export interface SampleFormat {
  channels: number;
  rate: number;
  bytesPerSample: number;
  isFloat: boolean;
}

/** `data` holds interleaved little-endian samples. */
export function wavFile(data: BufferSource[], format: SampleFormat): Blob {
  const { channels, rate, bytesPerSample, isFloat } = format;
  const size = data.reduce((sum, part) => sum + part.byteLength, 0);
  const frame = channels * bytesPerSample;
  const header = [
    ...["RIFF", Uint32Array.of(36 + size), "WAVEfmt ", Uint32Array.of(16)],
    ...[Uint16Array.of(isFloat ? 3 : 1, channels), Uint32Array.of(rate, rate * frame)],
    ...[Uint16Array.of(frame, 8 * bytesPerSample), "data", Uint32Array.of(size)],
  ];
  return new Blob([...header, ...data], { type: "audio/wav" });
}
