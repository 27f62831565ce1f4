import * as z from 'zod';
import { numeral } from '../settings/values.js';
import type { CommandInfo } from './command-info.js';

const roles = ['relay'] as const;
const body = z.object({});

export const RECORDING_COMMANDS = {
  recording: {
    kind: 'status',
    roles,
    body,
    help: 'the running recording, and sidecars that wait to be written',
  },
  'record-start': {
    kind: 'watch',
    roles,
    body: z.object({
      feed: numeral('1', '2').optional(),
      cursor: z.boolean('expected true or false').optional(),
    }),
    flags: {
      feed: 'also record this display feed, 1 or 2',
      cursor: "also write the pointer's places to a sidecar",
    },
    help: 'record what the sinks are handed',
  },
  'record-pause': { kind: 'watch', roles, body, help: 'leave out what follows' },
  'record-resume': { kind: 'watch', roles, body, help: 'go on recording' },
  'record-stop': { kind: 'watch', roles, body, help: 'finish the recording and its sidecars' },
  'record-discard': { kind: 'watch', roles, body, help: 'stop, and delete the recording' },
} as const satisfies Record<string, CommandInfo>;
