/**
 * The recordings in a file, and how long each should be.
 *
 * A browser stops decoding at a fault, or where a second recording starts, and does not say so.
 */

type Bytes = Uint8Array<ArrayBuffer>;

export interface Recording {
  bytes: Bytes;
  /** The length that it states, or that of its frames. */
  seconds?: number;
  isCutOff?: boolean;
}

const UNKNOWN_SIZE = 0x7fff0000; // or more, from a program that wrote to a pipe
const HARMLESS_CUT = 0.02; // of the size

/** One for most files, and several for a radio rip or for files that were joined end to end. */
export function recordingsIn(file: Bytes): Recording[] {
  const found = [];
  for (let start = 0; start < file.length; start += found[found.length - 1].bytes.length) {
    found.push(firstRecording(file.subarray(start)));
  }
  return found;
}

function firstRecording(bytes: Bytes): Recording {
  const tagEnd = id3Length(bytes, 0);
  const magic = text(bytes, 0, 4);
  if (magic === "RIFF" || magic === "FORM") return firstWavOrAiff(bytes, magic);
  if (magic === "OggS") return firstOgg(bytes);
  if (text(bytes, tagEnd, 4) === "fLaC") return firstFlac(bytes, tagEnd);
  if (text(bytes, 4, 4) === "ftyp") return { bytes, seconds: mp4Seconds(bytes) };
  if (tagEnd || mpegFrame(bytes, bytes.findIndex(Boolean))) return firstMpeg(bytes);
  return { bytes };
}

const text = (bytes: Bytes, start: number, length: number) =>
  String.fromCharCode(...bytes.subarray(start, start + length));

const bigEndian = (bytes: Bytes, bits = 8) => bytes.reduce((value, byte) => value * 2 ** bits + byte, 0);

const id3Length = (bytes: Bytes, at: number) =>
  bytes[at] === 0x49 && text(bytes, at, 3) === "ID3" && bytes[at + 3] <= 4 && !bytes[at + 4]
    ? 10 + bigEndian(bytes.subarray(at + 6, at + 10), 7)
    : 0;

/** The bytes before the first `mark` that comes after `start`, or all of them. */
function upTo(bytes: Bytes, mark: string, start: number): Bytes {
  let at = start;
  do at = bytes.indexOf(mark.charCodeAt(0), at + 1);
  while (at > 0 && (bytes[at + 1] !== mark.charCodeAt(1) || text(bytes, at, mark.length) !== mark));
  return at > 0 ? bytes.subarray(0, at) : bytes;
}

function firstWavOrAiff(bytes: Bytes, magic: string): Recording {
  const size = bytes.slice(4, 8);
  const end = 8 + bigEndian(magic === "RIFF" ? size.reverse() : size);
  const padding = text(bytes, end, 5).indexOf(magic);
  if (padding >= 0) return { bytes: bytes.subarray(0, end + padding) };
  return { bytes, isCutOff: end < UNKNOWN_SIZE && bytes.length < (1 - HARMLESS_CUT) * end };
}

function firstOgg(file: Bytes): Recording {
  // The first pages of a recording's streams come together, before any other page.
  const bytes = upTo(file, "OggS\0\x02", upTo(file, "OggS\0\0", 0).length);
  let at = 0;
  while (text(bytes, at, 4) === "OggS") {
    const sizes = bytes.subarray(at + 27, at + 27 + bytes[at + 26]);
    at += sizes.reduce((total, size) => total + size, 27 + sizes.length);
  }
  return { bytes, isCutOff: at > bytes.length };
}

function firstFlac(bytes: Bytes, start: number): Recording {
  const rate = bigEndian(bytes.subarray(start + 18, start + 21)) >> 4;
  const samples = bigEndian(bytes.subarray(start + 21, start + 26)) % 2 ** 36;
  return { bytes: upTo(bytes, "fLaC\0\0\0\x22", start), seconds: samples / rate };
}

function mp4Seconds(bytes: Bytes): number {
  const number = (start: number, length = 4) => bigEndian(bytes.subarray(start, start + length));
  let at = 0;
  while (at < bytes.length && text(bytes, at + 4, 4) !== "mvhd") {
    const size = number(at) === 1 ? number(at + 8, 8) : number(at);
    at += text(bytes, at + 4, 4) === "moov" ? 8 : size || bytes.length;
  }
  return bytes[at + 8] ? number(at + 32, 8) / number(at + 28) : number(at + 24) / number(at + 20);
}

/** MP3 or raw AAC. A recording ends where the rate or the channels change. */
function firstMpeg(bytes: Bytes): Recording {
  let [at, found, stated, format] = [0, 0, 0, ""];
  while (at < bytes.length) {
    const frame = mpegFrame(bytes, at);
    // Other data may look like a frame, but is hardly followed by another.
    if (!frame || mpegFrame(bytes, at + frame.length)?.format !== frame.format) {
      at += id3Length(bytes, at) || 1;
      continue;
    }
    if (format && frame.format !== format) break;
    const summary = format ? -1 : text(bytes, at, 42).search(/Xing|Info/);
    if (summary >= 0 && bytes[at + summary + 7] & 1)
      stated = frame.seconds * bigEndian(bytes.subarray(at + summary + 8, at + summary + 12));
    [at, found, format] = [at + frame.length, found + frame.seconds, frame.format];
  }
  return { bytes: bytes.subarray(0, at), seconds: Math.max(found, stated) };
}

const MP3_KILOBITS = [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const LOW_RATE_MP3_KILOBITS = [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
const AAC_RATES = [96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000];

function mpegFrame(bytes: Bytes, at: number) {
  if (bytes[at] !== 0xff) return undefined;
  const [, kind, rates, mode] = bytes.subarray(at, at + 4);
  let [length, samples, rate, channels] = [0, 0, 0, 0];
  if ((kind & 0xf6) === 0xf0) {
    [samples, rate, channels] = [1024, AAC_RATES[(rates >> 2) & 15], mode >> 6];
    length = (bigEndian(bytes.subarray(at + 3, at + 6)) >> 5) & 0x1fff;
  } else if ((kind & 0xe6) === 0xe2) {
    rate = [44100, 48000, 32000][(rates >> 2) & 3] / [4, Number.NaN, 2, 1][(kind >> 3) & 3];
    [samples, channels] = [rate < 32000 ? 576 : 1152, mode >> 6 === 3 ? 1 : 2];
    const kilobits = (rate < 32000 ? LOW_RATE_MP3_KILOBITS : MP3_KILOBITS)[rates >> 4];
    length = Math.floor((125 * kilobits * samples) / rate) + ((rates >> 1) & 1);
  }
  return length > 4 && rate ? { length, seconds: samples / rate, format: `${rate} ${channels}` } : undefined;
}
