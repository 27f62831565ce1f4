// Which sources a command may name. A file, a pipe or a URL would let its sender read what the user never offered.
import type { Choice } from '../../../config/stores/choice-store.js';
import { parseSource } from '../../../config/settings/specs.js';
import type { Track } from '../../../model/media.js';

const DEVICE_NAMES: Record<Track, RegExp> = {
  // A path is opened as it is. Anything else is looked up among the cameras.
  camera: /^(?:[^/].*|\/dev\/video\d+|\/dev\/v4l\/by-(?:id|path)\/[^/]+)?$/s,
  // After a colon come the arguments of an ALSA plugin, and some plugins read files, write them or run commands.
  microphone: /^(?:[^:]*|(?:hw|plughw|dsnoop|sysdefault|default|front):[\w=,-]+)$/,
};

/** True for a device, `auto`, `none` and the built-in test sources. */
export function isDevice(track: Track, text: string): boolean {
  const spec = parseSource(track, text);
  return spec.kind === 'device' ? DEVICE_NAMES[track].test(spec.name) : !('location' in spec);
}

/** The choice for the next start, which may not allow what a command was allowed to name in this one. */
export function choiceToKeep(kept: Choice, now: Choice): Choice {
  const source = (track: Track): string => (isDevice(track, now[track]) ? now : kept)[track];
  return { ...now, camera: source('camera'), microphone: source('microphone') };
}
