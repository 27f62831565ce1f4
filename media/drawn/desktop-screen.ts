// The stand-in host's screen as a capture stick gives it: every frame, and the same bytes while nothing changes.
import { merge, Observable } from 'rxjs';
import type { Clock } from '../../model/clock.js';
import type { Picture, VideoMode } from '../../model/media.js';
import type { Source } from '../../model/ports.js';
import { frameUs } from '../../model/measuring/stimulus.js';
import { paced } from '../sources/paced.js';
import { testSource } from '../sources/test-source.js';
import { Canvas, type Sprite } from './canvas.js';
import { backdrop, CLICK, layOut, notesText, POINTER, POINTER_BOX } from './desktop-art.js';
import type { Desktop } from './desktop.js';

/** Returns a function that draws the desktop as it is now. Its calls must not overlap. */
async function painterOf(desktop: Desktop, mode: VideoMode): Promise<() => Promise<Uint8Array>> {
  const layout = layOut(mode);
  const canvas = await Canvas.from(backdrop(layout), mode, layout.scale);
  const pointer = await canvas.sprite(POINTER, POINTER_BOX);
  const click = await canvas.sprite(CLICK + POINTER, POINTER_BOX);
  let text: { notes: string; latest: string; sprite: Sprite } | undefined;
  return async () => {
    const { notes, latest } = desktop;
    if (text?.notes !== notes || text.latest !== latest)
      text = { notes, latest, sprite: await canvas.sprite(notesText(layout, desktop), layout.notes) };
    const { x, y } = desktop.pointer;
    canvas.clear();
    canvas.put(text.sprite);
    canvas.put(desktop.pressed ? click : pointer, x * layout.width, y * layout.height);
    return canvas.toJpeg();
  };
}

export async function desktopScreen(
  desktop: Desktop,
  mode: VideoMode,
  clock: Clock,
): Promise<Source<Picture>> {
  const paint = await painterOf(desktop, mode);
  let data = await paint();
  const repainting$ = new Observable<never>((subscriber) => {
    let painting = false;
    let outdated = false;
    async function repaint(): Promise<void> {
      outdated = true;
      if (painting) return;
      painting = true;
      while (outdated && !subscriber.closed) {
        outdated = false;
        data = await paint();
      }
      painting = false;
    }
    const changed = () => void repaint().catch((error) => subscriber.error(error));
    // Input may have come while the screen was opened.
    changed();
    return desktop.changed$.subscribe(changed);
  });
  const frames$ = paced<Picture>(clock, 0, mode.fps, (frame) => ({
    format: 'mjpeg',
    data,
    capturedUs: frameUs(frame, mode.fps),
  }));
  return testSource(merge(repainting$, frames$), 'test:desktop');
}
