// Shows the coded stimulus on a screen and a speaker, for a real webcam to film.
import {
  colourOf,
  DARK,
  DEFAULT_SCHEDULE,
  eventsOf,
  latestEvent,
  PILOT,
  pitchOf,
  TONE_AMPLITUDE,
  type Schedule,
} from '../../model/measuring/stimulus.js';
import { byId } from '../common/dom.js';
import { serveCommands, served, unixUsOf } from './remote-commands.js';

/** Events fall on whole milliseconds, since a screen's frames cannot be chosen. */
const RATE = 1000;
/** Time for the sound's clock to settle. */
const LEAD_MS = 400;
const screen = byId('screen');
const panel = byId('panel');
const say = (text: string) => (byId('status').textContent = text);
let sound: AudioContext | undefined;
let cancel = (): void => {};

function tone(
  context: AudioContext,
  into: AudioNode,
  hertz: number,
  amplitude: number,
  fromS: number,
  toS: number,
): void {
  const oscillator = new OscillatorNode(context, { frequency: hertz });
  oscillator.connect(new GainNode(context, { gain: amplitude / 32_768 })).connect(into);
  oscillator.start(fromS);
  oscillator.stop(toS);
}

/** Resolves at the end, with the calendar time of the start. */
async function play(schedule: Schedule): Promise<number> {
  cancel();
  const context = (sound ??= new AudioContext());
  void context.resume();
  await new Promise((resolve) => setTimeout(resolve, LEAD_MS));
  if (context.state !== 'running')
    throw new Error('Its sound is not running. Check the speaker, and reload it.');
  if (document.hidden) throw new Error('It is hidden. Bring it to the front.');
  // This pair of times is for what the speaker is playing, so it allows for the output's delay.
  const { contextTime = 0, performanceTime = 0 } = context.getOutputTimestamp();
  const startMs = performance.now() + LEAD_MS;
  const startS = contextTime + (startMs - performanceTime) / 1000;
  const output = new GainNode(context);
  output.connect(context.destination);
  tone(context, output, PILOT.hertz, PILOT.amplitude, startS, startS + schedule.seconds);
  for (const { code, startUs, endUs } of eventsOf(schedule, RATE)) {
    tone(context, output, pitchOf(code), TONE_AMPLITUDE, startS + startUs / 1e6, startS + endUs / 1e6);
  }

  panel.hidden = true;
  await new Promise<void>((resolve) => {
    let lastMs = 0;
    let frameMs = 1000 / 60;
    let request = 0;
    const draw = (nowMs: number): void => {
      if (nowMs - lastMs < 50) frameMs += (nowMs - lastMs - frameMs) / 8;
      lastMs = nowMs;
      // What is drawn now is seen from the next frame on. Half a frame more picks the nearest one.
      const atUs = (nowMs + 1.5 * frameMs - startMs) * 1000;
      const event = latestEvent(schedule, atUs, RATE);
      screen.style.background = `rgb(${(event && atUs < event.endUs ? colourOf(event.code) : DARK).join()})`;
      if (atUs < schedule.seconds * 1e6) request = requestAnimationFrame(draw);
      else resolve();
    };
    request = requestAnimationFrame(draw);
    cancel = () => {
      cancelAnimationFrame(request);
      output.disconnect();
      screen.style.background = `rgb(${DARK.join()})`;
      resolve();
    };
  });
  return unixUsOf(startMs);
}

function showPanel(text: string): void {
  cancel();
  panel.hidden = false;
  say(text);
}

const playByHand = (schedule: Schedule) =>
  play(schedule).then(
    () => showPanel(''),
    (error: Error) => showPanel(error.message),
  );

byId('preview').onclick = () => playByHand({ ...DEFAULT_SCHEDULE, seconds: 4, warmupSeconds: 0 });
byId('go').textContent = served ? 'Ready' : 'Play';
byId('go').onclick = () => {
  // Sound may be started only from a click.
  void (sound ??= new AudioContext()).resume();
  if (!served) return playByHand(DEFAULT_SCHEDULE);
  panel.hidden = true;
  return serveCommands({ play }, showPanel);
};
