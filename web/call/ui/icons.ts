// The page's icons, as strokes on a grid of 24.
import { html } from 'lit-html';

const MICROPHONE = 'M9 6a3 3 0 0 1 6 0v5a3 3 0 0 1-6 0zM5.5 11a6.5 6.5 0 0 0 13 0M12 17.5V21';
const CAMERA = 'M5 6h8a2 2 0 0 1 2 2v8a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2V8a2 2 0 0 1 2-2zM15 10.5l6-3v9l-6-3';
const FRAME = 'M4 5h16a2 2 0 0 1 2 2v10a2 2 0 0 1-2 2H4a2 2 0 0 1-2-2V7a2 2 0 0 1 2-2z';
const STRUCK = 'M3 3l18 18';

const ICONS = {
  microphone: MICROPHONE,
  'microphone-off': MICROPHONE + STRUCK,
  camera: CAMERA,
  'camera-off': CAMERA + STRUCK,
  share: `${FRAME}M12 15.5v-7M9 11.5l3-3 3 3`,
  control: 'M5 3.5l14 7.5-6.2 1.8L10 19.5z',
  command: 'M6 4h12a2 2 0 0 1 2 2v12a2 2 0 0 1-2 2H6a2 2 0 0 1-2-2V6a2 2 0 0 1 2-2zM8.5 13l3.5-4 3.5 4',
  keyboard: `${FRAME}M6 9h.1M10 9h.1M14 9h.1M18 9h.1M8 12h.1M12 12h.1M16 12h.1M8 15.5h8`,
  settings: 'M4 7h9M17 7h3M4 17h3M11 17h9M13 7a2 2 0 1 0 4 0 2 2 0 1 0-4 0M7 17a2 2 0 1 0 4 0 2 2 0 1 0-4 0',
  leave: 'M2 12.5c5.5-5 14.5-5 20 0l-2 3.5-4-1.5v-2.5c-2.6-1-5.4-1-8 0v2.5L4 16z',
  actual: `${FRAME}M6.5 10L8 9v6M15.5 10L17 9v6M12 10.5h.1M12 13.5h.1`,
  fit: `${FRAME}M7 12h10M9 10l-2 2 2 2M15 10l2 2-2 2`,
  enlarge: 'M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5',
  shrink: 'M9 4v5H4M20 9h-5V4M15 20v-5h5M4 15h5v5',
  details: 'M5 20v-4M9.7 20v-8M14.3 20V8M19 20V4',
  speaker: 'M3 9.5h4L12 5v14l-5-4.5H3zM15.5 9a4 4 0 0 1 0 6M18.5 6.5a8 8 0 0 1 0 11',
  move: 'M4 8h15M16 5l3 3-3 3M20 16H5M8 13l-3 3 3 3',
  own: `${FRAME}M13 12h6v4h-6z`,
  'own-off': `${FRAME}M13 12h6v4h-6z${STRUCK}`,
  close: 'M6 6l12 12M18 6L6 18',
};

export type Icon = keyof typeof ICONS;

export const icon = (name: Icon) =>
  html`<svg viewBox="0 0 24 24" aria-hidden="true"><path d=${ICONS[name]} /></svg>`;

export function tabIcon(name: Icon, colour: string): string {
  const strokes = `<path d="${ICONS[name]}" fill="none" stroke="#fff" stroke-width="2.4" stroke-linecap="round"/>`;
  const drawing = `<rect x="-3" y="-3" width="30" height="30" rx="7" fill="${colour}"/>${strokes}`;
  const image = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="-3 -3 30 30">${drawing}</svg>`;
  return `data:image/svg+xml,${encodeURIComponent(image)}`;
}
