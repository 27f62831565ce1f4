// The commands of `farcam ctl`, which are also the last token of the control subjects.
import * as z from 'zod';
import type { Role } from '../../model/stages.js';
import { gain, quality, source } from '../settings/values.js';
import { CALIBRATION_COMMANDS, PROBE_COMMANDS } from './calibration-commands.js';
import type { CommandInfo, HandlersOf } from './command-info.js';
import { KEYBOARD_COMMANDS } from './keyboard-commands.js';
import { POINTER_COMMANDS } from './pointer-commands.js';
import { RECORDING_COMMANDS } from './recording-commands.js';
import { SEAT_COMMANDS } from './seat-commands.js';

const nothing = z.object({});
const relay = ['relay'] as const;
const client = ['client'] as const;
const both = ['relay', 'client'] as const;

const REPORTS = {
  status: {
    kind: 'status',
    roles: both,
    aliases: ['get'],
    body: nothing,
    help: 'health, states and the main figures',
  },
  version: {
    kind: 'status',
    roles: both,
    aliases: ['versions'],
    body: nothing,
    help: 'version and revision of both ends',
  },
  'upstream-sync': {
    kind: 'status',
    roles: relay,
    aliases: ['sync'],
    body: nothing,
    help: 'timing evidence, first-packet times and drops',
  },
  preview: { kind: 'watch', roles: relay, body: nothing, help: 'the frame being shown, as a JPEG in base64' },
} as const satisfies Record<string, CommandInfo>;

const RECOVERY = {
  'recover-uvc': { kind: 'recovery', roles: relay, body: nothing, help: 'restart the video sink alone' },
  'recover-uac': { kind: 'recovery', roles: relay, body: nothing, help: 'restart the audio sink alone' },
  'recover-usb': {
    kind: 'recovery',
    roles: relay,
    body: nothing,
    help: 'restart both sinks; the host sees no replug',
  },
  'reset-usb': {
    kind: 'change',
    aliases: ['hard-reset-usb'],
    roles: relay,
    body: z.object({
      confirm: z.literal(
        true,
        'the host will see the device unplugged; add --confirm, or send "confirm": true',
      ),
    }),
    flags: { confirm: 'accept that the host sees the device unplugged' },
    help: 'unplug and replug the gadget',
  },
} as const satisfies Record<string, CommandInfo>;

const CAPTURE = {
  devices: { kind: 'status', roles: client, body: nothing, help: "the client's cameras and microphones" },
  mute: { kind: 'change', roles: client, body: nothing, help: 'send no sound' },
  unmute: { kind: 'change', roles: client, body: nothing, help: 'send sound again' },
  gain: { kind: 'change', roles: client, body: z.object({ gain }), help: 'set the microphone gain, 0 to 4' },
  level: { kind: 'status', roles: client, body: nothing, help: 'the recent peak of the microphone, 0 to 1' },
  'pause-camera': {
    kind: 'change',
    roles: client,
    body: nothing,
    help: 'close the camera and go on with sound',
  },
  'resume-camera': { kind: 'change', roles: client, body: nothing, help: 'open the camera again' },
  camera: {
    kind: 'change',
    roles: client,
    body: z.object({ source: source('camera') }),
    help: 'change the camera',
  },
  mic: {
    kind: 'change',
    roles: client,
    body: z.object({ source: source('microphone') }),
    help: 'change the microphone',
  },
  quality: {
    kind: 'change',
    roles: client,
    body: z.object({ quality }),
    help: 'capture at WxH@FPS, or auto',
  },
} as const satisfies Record<string, CommandInfo>;

/** By the heading that each has in the help. */
export const COMMAND_GROUPS: Record<string, Record<string, CommandInfo>> = {
  Reports: REPORTS,
  "The client's camera and microphone": CAPTURE,
  Recovery: RECOVERY,
  Calibration: CALIBRATION_COMMANDS,
  Probes: PROBE_COMMANDS,
  Recordings: RECORDING_COMMANDS,
  "The host's screens and sound": SEAT_COMMANDS,
  "The host's keyboard": KEYBOARD_COMMANDS,
  "The host's monitors": POINTER_COMMANDS,
};

export const COMMANDS = {
  ...REPORTS,
  ...RECOVERY,
  ...CALIBRATION_COMMANDS,
  ...PROBE_COMMANDS,
  ...RECORDING_COMMANDS,
  ...SEAT_COMMANDS,
  ...KEYBOARD_COMMANDS,
  ...POINTER_COMMANDS,
  ...CAPTURE,
} as const;

export type CommandName = keyof typeof COMMANDS;

export const isCommand = (name: string): name is CommandName => Object.hasOwn(COMMANDS, name);

export type Handlers<R extends Role> = HandlersOf<{
  [C in CommandName as R extends (typeof COMMANDS)[C]['roles'][number] ? C : never]: (typeof COMMANDS)[C];
}>;
