import { Option } from 'commander';
import { parsed } from '../config/settings/values.js';
import { checkedBy } from './options.js';

// 0 is let through, so that someone who counts as FFmpeg does is shown the list of tracks.
const trackNumber = parsed((value) => {
  if (/^\d{1,9}$/.test(value)) return Number(value);
  throw new Error("expected a sound track's number, counted from 1");
});

/** `fallback` says which track is used without it. */
export const trackOption = (fallback: string): Option =>
  new Option('--track <N>', `the sound track, from 1 (default: ${fallback})`).argParser(
    checkedBy(trackNumber),
  );
