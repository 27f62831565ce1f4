import { UsageError } from '../../model/errors.js';
import { MAX_MODE_FPS, MAX_MODE_SIDE } from '../../model/limits.js';
import type { VideoMode } from '../../model/media.js';

export function parseMode(text: string): VideoMode {
  const size = /^\d+\s*[x×]\s*\d+$/i.test(text);
  if (size) throw new UsageError(`the frame rate is missing. Write ${text}@30`);
  if (/@\s*\d+[.,]\d+$/.test(text)) throw new UsageError('the frame rate must be a whole number, such as 30');
  const [, width, height, fps] = (/^(\d+)\s*[x×]\s*(\d+)\s*@\s*(\d+)$/i.exec(text) ?? []).map(Number);
  if (!width || !height || !fps) throw new UsageError('expected WIDTHxHEIGHT@FPS, such as 1280x720@30');
  if (Math.min(width, height) < 16 || Math.max(width, height) > MAX_MODE_SIDE || fps > MAX_MODE_FPS) {
    throw new UsageError(
      `each side must be 16 to ${MAX_MODE_SIDE} pixels, and the rate at most ${MAX_MODE_FPS}`,
    );
  }
  if (width % 2 || height % 2)
    throw new UsageError('width and height must be even, or browsers refuse the camera');
  return { width, height, fps };
}
