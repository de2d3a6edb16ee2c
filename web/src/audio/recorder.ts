/** Runs on the audio thread, and hands the microphone's samples to the page a second at a time. */

declare class AudioWorkletProcessor {
  port: MessagePort;
}
declare function registerProcessor(name: string, processor: typeof AudioWorkletProcessor): void;
declare const sampleRate: number;

class Recorder extends AudioWorkletProcessor {
  private block = new Float32Array(sampleRate);
  private filled = 0;

  process([[samples = []]]: Float32Array[][] | number[][][]) {
    for (const sample of samples) {
      this.block[this.filled++] = sample;
      if (this.filled === this.block.length) {
        this.port.postMessage(this.block);
        this.filled = 0;
      }
    }
    return true;
  }
}

registerProcessor("recorder", Recorder);
