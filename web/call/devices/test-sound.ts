// A short chime, to find out where sound comes from.
import { SAMPLE_RATE } from '../../../model/media.js';

const NOTES_HZ = [523, 659, 784];
const NOTE_S = 0.22;
const RING_S = 0.7;

export const CAN_CHOOSE_SPEAKER = 'setSinkId' in HTMLMediaElement.prototype;

/** Through a media element, since only Chromium lets a context choose its output. Resolves when it has ended. */
export async function playTestSound(volume: number, deviceId: string): Promise<void> {
  const context = new AudioContext({ sampleRate: SAMPLE_RATE });
  const output = context.createMediaStreamDestination();
  const player = Object.assign(new Audio(), { srcObject: output.stream });
  try {
    if (deviceId && CAN_CHOOSE_SPEAKER) await player.setSinkId(deviceId);
    await Promise.all([context.resume(), player.play()]);
    const notes = NOTES_HZ.map((frequency, at) => {
      const startS = context.currentTime + at * NOTE_S;
      const tone = new OscillatorNode(context, { frequency });
      const envelope = new GainNode(context, { gain: 0 });
      envelope.gain
        .setTargetAtTime(0.3 * volume, startS, 0.005)
        .setTargetAtTime(0, startS + 0.05, RING_S / 5);
      tone.connect(envelope);
      envelope.connect(output);
      tone.start(startS);
      tone.stop(startS + RING_S);
      return new Promise((resolve) => (tone.onended = resolve));
    });
    await Promise.all(notes);
  } finally {
    player.pause();
    await context.close();
  }
}
