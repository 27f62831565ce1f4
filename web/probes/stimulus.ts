// Shows the coded stimulus on a screen and a speaker, for a real webcam to film.
import { html } from 'lit-html';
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
import { mount } from '../common/mount.js';
import { serveCommands, served, unixUsOf } from './remote-commands.js';

/** Events fall on whole milliseconds, since a screen's frames cannot be chosen. */
const RATE = 1000;
/** Time for the sound's clock to settle. */
const LEAD_MS = 400;
let sound: AudioContext | undefined;
let cancel = (): void => {};

const update = mount(
  { colour: DARK, playing: false, status: '' },
  ({ colour, playing, status }) =>
    html`<div
        id="screen"
        style="position: fixed; inset: 0; z-index: -1; background: rgb(${colour.join()})"
      ></div>
      <main id="panel" class="card column narrow" ?hidden=${playing}>
        <h1>Show the stimulus</h1>
        <p class="soft">
          Point the webcam at this screen, with the sound on and no headphones. The screen will flash in
          colour about once a second.
        </p>
        <div class="row">
          <button id="preview" @click=${preview}>Preview</button>
          <button id="go" class="primary" @click=${go}>${served ? 'Ready' : 'Play'}</button>
        </div>
        <p id="status" role="status">${status}</p>
      </main>`,
);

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

  update({ playing: true });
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
      update({ colour: event && atUs < event.endUs ? colourOf(event.code) : DARK });
      if (atUs < schedule.seconds * 1e6) request = requestAnimationFrame(draw);
      else resolve();
    };
    request = requestAnimationFrame(draw);
    cancel = () => {
      cancelAnimationFrame(request);
      output.disconnect();
      update({ colour: DARK });
      resolve();
    };
  });
  return unixUsOf(startMs);
}

function showPanel(status: string): void {
  cancel();
  update({ playing: false, status });
}

const playByHand = (schedule: Schedule) =>
  play(schedule).then(
    () => showPanel(''),
    (error: Error) => showPanel(error.message),
  );

function preview(): void {
  void playByHand({ ...DEFAULT_SCHEDULE, seconds: 4, warmupSeconds: 0 });
}

function go(): void {
  // Sound may be started only from a click.
  void (sound ??= new AudioContext()).resume();
  if (!served) return void playByHand(DEFAULT_SCHEDULE);
  update({ playing: true });
  serveCommands({ play }, showPanel);
}
