import * as z from 'zod';
import { MAX_OFFSET_US } from '../../model/offsets.js';
import { DEFAULT_SCHEDULE, MAX_PROBE_SECONDS } from '../../model/measuring/stimulus.js';
import { parseMode } from '../settings/mode.js';
import { between, codeList, oneOf, parsed, text, whole } from '../settings/values.js';
import type { CommandInfo } from './command-info.js';

const roles = ['relay'] as const;
const offset = whole(-MAX_OFFSET_US, MAX_OFFSET_US);
const delta = whole(-2 * MAX_OFFSET_US, 2 * MAX_OFFSET_US);
const note = z.string('expected text').max(500, 'expected at most 500 characters').optional();
const once = { request_id: text.max(64, 'expected at most 64 characters').optional() };
const pair = z.boolean('expected true or false').optional();
const retry = { request_id: 'any text; a change that repeats it is not made again' };
const flags = { ...retry, pair: "change the offsets of the calling camera and microphone, not the mode's" };

/** Zero, or nothing, selects the default. */
const orDefault = (high: number, fallback: number) =>
  between(0, high)
    .optional()
    .transform((value) => value || fallback);

export const CALIBRATION_COMMANDS = {
  calibration: {
    kind: 'status',
    roles,
    body: z.object({}),
    help: 'the offsets of this mode and of the calling devices',
  },
  calibrate: {
    kind: 'change',
    roles,
    body: z.object({ audio_delta_us: delta, video_delta_us: delta, note, pair, ...once }),
    flags,
    help: 'add to the active offsets',
  },
  nudge: {
    kind: 'change',
    roles,
    body: z.object({ sound: oneOf('later', 'earlier'), pair, ...once }),
    flags,
    help: 'play sound 5 ms later or earlier',
  },
  'calibration-set': {
    kind: 'change',
    roles,
    body: z.object({
      audio_us: offset,
      video_us: offset,
      note,
      pair,
      trial_seconds: between(1, 3600).optional(),
      ...once,
    }),
    flags: { ...flags, trial_seconds: 'store nothing, and roll back after this long' },
    help: 'replace the active offsets',
  },
  'calibration-roll-back': { kind: 'change', roles, body: z.object({}), help: 'end a trial' },
  'calibration-save-default': {
    kind: 'change',
    roles,
    body: z.object({ trial: z.boolean().optional(), ...once }),
    flags: { ...retry, trial: 'refuse unless a trial is running' },
    help: 'make the active offsets, or those on trial, the default',
  },
  'calibration-restore-default': {
    kind: 'change',
    roles,
    body: z.object(once),
    flags: retry,
    help: 'return to the default offsets',
  },
  'calibration-restore-factory': {
    kind: 'change',
    roles,
    body: z.object({ pair, ...once }),
    flags,
    help: 'return to offsets of 0',
  },
  'calibration-hold': {
    kind: 'change',
    roles,
    body: z.object({ seconds: between(0, 3600) }),
    help: 'keep blind healing off for a while',
  },
} as const satisfies Record<string, CommandInfo>;

export const PROBE_COMMANDS = {
  'output-delay-probe': {
    kind: 'play',
    roles,
    aliases: ['probe-output-delay'],
    body: z.object({
      duration_seconds: orDefault(MAX_PROBE_SECONDS, DEFAULT_SCHEDULE.seconds),
      warmup_seconds: orDefault(MAX_PROBE_SECONDS, DEFAULT_SCHEDULE.warmupSeconds),
      pulse_period_ms: orDefault(10_000, DEFAULT_SCHEDULE.periodMs),
      pulse_width_ms: orDefault(10_000, DEFAULT_SCHEDULE.widthMs),
      event_width_codes: z.preprocess((value) => value || undefined, codeList.optional()),
      audio_delay_us: whole(0, MAX_OFFSET_US).optional(),
      video_delay_us: whole(0, MAX_OFFSET_US).optional(),
      take_over: z.boolean().optional(),
    }),
    flags: { take_over: 'end a running call to do so' },
    seconds: MAX_PROBE_SECONDS + 15,
    help: 'play the stimulus into the sinks, and reply with its timeline',
  },
  'probe-cancel': { kind: 'play', roles, body: z.object({}), help: 'stop a running probe' },
  clock: { kind: 'status', roles, body: z.object({}), help: "the relay's calendar time" },
  mode: {
    kind: 'change',
    roles,
    body: z.object({ mode: parsed(parseMode) }),
    help: 'change the mode, unless a USB host chooses it',
  },
} as const satisfies Record<string, CommandInfo>;
