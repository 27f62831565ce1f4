// A robot in a video call, as SVG.
import type { Size } from '../../model/media.js';
import type { Rgb } from '../../model/measuring/stimulus.js';
import { lettering } from './lettering.js';
import { circle, gradient, landscape, line, moved, rectangle } from './shapes.js';

/** The drawing's size. A picture of another shape shows more of the room. */
export const SCENE: Size = { width: 1280, height: 720 };
const DESK_Y = 590;
/** Far enough to cover a picture of any shape. */
const FAR = 4000;

const box = (x: number, y: number, width: number, height: number) => ({ x, y, width, height });

/** Large and dark, so that it is what the analyzer finds when it lights up. */
export const FACE_BOX = box(490, 168, 300, 196);
/** Where the ball lies on the desk. */
export const BALL_BOX = box(956, DESK_Y - 52, 56, 56);
export const BOUNCE_HEIGHT = 300;

function room(): string {
  const books = ['#e8618c', '#f2a33c', '#3d8bfd', '#22b07d', '#8b6cf0'].map((fill, at) =>
    rectangle(box(1070 + 27 * at, 132 + 9 * (at % 3), 23, 78 - 9 * (at % 3)), fill, 3),
  );
  const leaves = [-52, -26, 0, 26, 52].map(
    (degrees, at) =>
      `<path transform="rotate(${degrees})" d="M0 0Q-30-70 0-140Q30-70 0 0" fill="${at % 2 ? '#2f9e73' : '#247a5e'}"/>`,
  );
  return [
    rectangle(box(-FAR, -FAR, 2 * FAR, 2 * FAR), '#2a2f55'),
    rectangle(box(58, 68, 344, 324), '#494f80', 10),
    landscape(box(70, 80, 320, 300)),
    line('M230 80V380M70 200H390', '#494f80', 8),
    ...books,
    rectangle(box(1046, 210, 190, 10), '#b98a66', 3),
    moved(1160, 524, `${leaves.join('')}<path d="M-42-6H42L32 68H-32Z" fill="#d98462"/>`),
  ].join('');
}

function robot(): string {
  return [
    gradient('shell', '#f3f5fb', '#b9c2dc'),
    rectangle(box(600, 380, 80, 60), '#6c7599', 10),
    line('M500 490Q430 510 440 600M780 490Q850 510 840 600', '#8f99bd', 46),
    rectangle(box(490, 424, 300, 260), 'url(#shell)', 76),
    ...['#e8618c', '#f2a33c', '#22b07d'].map((fill, at) => circle(604 + 36 * at, 500, 10, fill)),
    line('M640 140V92', '#8f99bd', 8),
    circle(640, 82, 17, '#f2a33c'),
    rectangle(box(432, 222, 416, 88), '#8f99bd', 24),
    rectangle(box(458, 136, 364, 260), 'url(#shell)', 78),
  ].join('');
}

function desk(): string {
  return [
    rectangle(box(-FAR, DESK_Y, 2 * FAR, FAR), '#8c6248'),
    rectangle(box(-FAR, DESK_Y, 2 * FAR, 8), '#b98a66'),
    ...[420, 780].map((x) => rectangle(box(x, DESK_Y - 26, 80, 44), '#dfe4f2', 22)),
    line('M286 548q30 0 30 20t-30 20', '#f3f5fb', 9),
    rectangle(box(222, 532, 68, 76), '#f3f5fb', 12),
    rectangle(box(24, 624, 560, 40), '#0c1024c0', 10),
    lettering('Farcam', 40, 651, { size: 20, colour: '#fff', bold: true }),
    lettering('The face lights up and the ball lands with each tone.', 132, 650, {
      size: 18,
      colour: '#d5dbea',
    }),
  ].join('');
}

/** All that never changes. */
export const backdrop = (): string => room() + robot() + desk();

const face = (screen: string, features: string): string => rectangle(FACE_BOX, screen, 52) + features;
const eyes = (height: number, fill: string): string =>
  [562, 686]
    .map((x) => rectangle(box(x, 244 - height / 2, 32, height), fill, Math.min(16, height / 2)))
    .join('');

export const restingFace = (blinking: boolean): string =>
  face('#101218', eyes(blinking ? 8 : 52, '#e8ecf4') + line('M604 308Q640 332 676 308', '#e8ecf4', 9));

/** The colour is made paler, which keeps its hue. */
export function speakingFace(colour: Rgb): string {
  const pale = colour.map((level) => Math.round(level + 0.3 * (255 - level)));
  return face(
    `rgb(${pale.join()})`,
    eyes(52, '#101218') + '<path d="M602 296H678a38 42 0 0 1-76 0" fill="#101218"/>',
  );
}

export const BALL = circle(984, DESK_Y - 24, 26, '#c9d1e8') + circle(976, DESK_Y - 33, 8, '#f3f5fb');
