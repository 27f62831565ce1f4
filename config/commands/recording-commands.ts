import * as z from 'zod';
import { numeral } from '../values.js';
import type { CommandInfo } from './command-info.js';

const roles = ['relay'] as const;
const body = z.object({});

export const RECORDING_COMMANDS = {
  recording: { roles, body, help: 'the running recording, and sidecars that wait to be written' },
  'record-start': {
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
  'record-pause': { roles, body, help: 'leave out what follows' },
  'record-resume': { roles, body, help: 'go on recording' },
  'record-stop': { roles, body, help: 'finish the recording and its sidecars' },
  'record-discard': { roles, body, help: 'stop, and delete the recording' },
} as const satisfies Record<string, CommandInfo>;
