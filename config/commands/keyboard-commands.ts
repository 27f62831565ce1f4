import * as z from 'zod';
import { HOST_SYSTEMS } from '../../model/input/keymap.js';
import { layoutName, oneOf } from '../settings/values.js';
import type { CommandInfo } from './command-info.js';

const roles = ['relay'] as const;

export const KEYBOARD_COMMANDS = {
  layout: {
    kind: 'status',
    seat: true,
    roles,
    body: z.object({ keymap: z.boolean().optional() }),
    flags: { keymap: 'add the keys of each character' },
    help: "the host's keyboard layout and system",
  },
  'set-layout': {
    kind: 'change',
    seat: true,
    roles,
    body: z.object({ layout: layoutName, system: oneOf(...HOST_SYSTEMS) }),
    help: 'name them, such as: fr windows',
  },
  layouts: { kind: 'status', seat: true, roles, body: z.object({}), help: 'every layout that the relay has' },
} as const satisfies Record<string, CommandInfo>;
