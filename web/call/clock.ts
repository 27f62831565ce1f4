import type { Clock } from '../../model/clock.js';

export const scriptUrl = (source: string): string =>
  URL.createObjectURL(new Blob([source], { type: 'text/javascript' }));

// A hidden tab's own timers fire once a second at best. A worker's are left alone.
const worker = new Worker(
  scriptUrl('onmessage = ({ data: [id, ms] }) => setTimeout(() => postMessage(id), ms)'),
);
const waiting = new Map<unknown, () => void>();
let timers = 0;

worker.onmessage = ({ data: id }) => {
  const callback = waiting.get(id);
  waiting.delete(id);
  callback?.();
};

export const pageClock: Clock = {
  nowUs: () => Math.round(performance.now() * 1000),
  wallMs: () => Date.now(),
  setTimeout(callback, delayMs) {
    waiting.set(++timers, callback);
    worker.postMessage([timers, Math.ceil(delayMs)]);
    return timers;
  },
  clearTimeout: (timer) => void waiting.delete(timer),
};
