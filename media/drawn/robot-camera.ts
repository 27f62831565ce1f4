// The stimulus as a picture to look at. It has the `test` camera's events and frame numbers, so it goes with that microphone.
import { Observable } from 'rxjs';
import type { Clock } from '../../model/clock.js';
import type { Picture, VideoMode } from '../../model/media.js';
import type { Source } from '../../model/ports.js';
import { CODES, colourOf, frameUs, latestEvent, watermarkOf } from '../../model/measuring/stimulus.js';
import { WATERMARK_BLOCKS, WATERMARK_HEIGHT } from '../../model/measuring/stimulus.js';
import { paced } from '../sources/paced.js';
import { ENDLESS, testSource } from '../sources/test-source.js';
import { Canvas, type Sprite } from './canvas.js';
import {
  backdrop,
  BALL,
  BALL_BOX,
  BOUNCE_HEIGHT,
  FACE_BOX,
  restingFace,
  SCENE,
  speakingFace,
} from './robot-art.js';
import { moved } from './shapes.js';

/** It falls between two tones. */
const BLINK = { everyUs: 3_000_000, fromUs: 550_000, toUs: 680_000 };
/** Frames are drawn this long before they are due, so that drawing adds nothing to their delay. */
const AHEAD_SECONDS = 0.5;

/** The frame number's strip, subdued. The analyzer needs only a contrast of 96. */
const WHITE = [150, 158, 186] as const;
const BLACK = [20, 22, 38] as const;

/** Returns a function to draw the frame with a number. Its calls must not overlap. */
export async function robotFrames(mode: VideoMode): Promise<(frame: number) => Promise<Uint8Array>> {
  const scale = Math.min(mode.width / SCENE.width, mode.height / SCENE.height);
  const width = mode.width / scale;
  const height = mode.height / scale;
  const left = (width - SCENE.width) / 2;
  const top = (height - SCENE.height) / 2;
  const canvas = await Canvas.from(moved(left, top, backdrop()), mode, scale);
  const sprite = (svg: string, box = FACE_BOX) =>
    canvas.sprite(moved(left, top, svg), { ...box, x: box.x + left, y: box.y + top });
  const ball = await sprite(BALL, BALL_BOX);
  const resting = await sprite(restingFace(false));
  const blinking = await sprite(restingFace(true));
  const speaking = new Map<string, Sprite>();
  for (const colour of CODES.map(colourOf))
    if (!speaking.has(colour.join())) speaking.set(colour.join(), await sprite(speakingFace(colour)));
  const block = { width: width / WATERMARK_BLOCKS, height: height * WATERMARK_HEIGHT };

  return (frame) => {
    const atUs = frameUs(frame, mode.fps);
    const event = latestEvent(ENDLESS.schedule, atUs, mode.fps);
    const lit = event && atUs < event.endUs ? speaking.get(colourOf(event.code).join()) : undefined;
    const blinks = atUs % BLINK.everyUs >= BLINK.fromUs && atUs % BLINK.everyUs < BLINK.toUs;
    const flight = (atUs - (event?.startUs ?? atUs)) / (ENDLESS.schedule.periodMs * 1000);
    canvas.clear();
    canvas.put(lit ?? (blinks ? blinking : resting));
    canvas.put(ball, 0, -4 * BOUNCE_HEIGHT * flight * (1 - flight));
    watermarkOf(frame).forEach((white, at) =>
      canvas.fill(white ? WHITE : BLACK, { ...block, x: at * block.width, y: height - block.height }),
    );
    return canvas.toJpeg();
  };
}

export async function robotCamera(mode: VideoMode, clock: Clock): Promise<Source<Picture>> {
  const paint = await robotFrames(mode);
  const ahead = Math.ceil(AHEAD_SECONDS * mode.fps);
  const frames$ = new Observable<Picture>((subscriber) => {
    const ready = new Map<number, Uint8Array>();
    let due = 0;
    let next: number | undefined;
    let painting = false;
    async function paintAhead(): Promise<void> {
      painting = true;
      for (next ??= due + 1; next <= due + ahead && !subscriber.closed; next++) {
        // A computer that has fallen behind leaves frames out, so that the rest are on time.
        if (next <= due) next = due + Math.ceil(ahead / 2);
        const data = await paint(next);
        if (next > due) ready.set(next, data);
      }
      painting = false;
    }
    return paced(clock, ENDLESS.originUs, mode.fps, (frame) => frame).subscribe((frame) => {
      due = frame;
      const data = ready.get(frame);
      for (const number of ready.keys()) if (number <= frame) ready.delete(number);
      if (data)
        subscriber.next({ format: 'mjpeg', data, capturedUs: ENDLESS.originUs + frameUs(frame, mode.fps) });
      if (!painting) paintAhead().catch((error) => subscriber.error(error));
    });
  });
  return testSource(frames$, 'test:robot');
}
