// The settings of a relay and its gadget.
import { MAX_OFFSET_MS } from '../../model/limits.js';
import { parseAddress } from '../net/address.js';
import { parseMode } from './mode.js';
import { parseHidSink, parseSink } from './specs.js';
import {
  between,
  iceServers,
  name,
  numeral,
  oneOf,
  onOff,
  parsed,
  path,
  sink,
  source,
  text,
  whole,
  type Setting,
} from './values.js';

const offsetMs = between(-MAX_OFFSET_MS, MAX_OFFSET_MS);

export const RELAY_SETTINGS = {
  listen: {
    schema: parsed(parseAddress),
    placeholder: 'HOST:PORT',
    help: 'where to take calls',
    fallback: '127.0.0.1:50051',
  },
  udpPort: {
    schema: whole(0, 65_535),
    placeholder: 'PORT',
    help: 'the UDP port for media, or 0 for any (default: the number of the --listen port)',
  },
  iceServer: {
    schema: iceServers,
    placeholder: 'URL',
    help: 'STUN or TURN servers, with commas between: stun:HOST:PORT, turn:USER:PASSWORD@HOST:PORT',
  },
  videoOut: {
    schema: sink((value) => parseSink('camera', value)),
    placeholder: 'SINK',
    help: 'uvc, v4l2:PATH, display:DEVICE, pipe:PATH or none',
  },
  audioOut: {
    schema: sink((value) => parseSink('microphone', value)),
    placeholder: 'SINK',
    help: 'uac, alsa:NAME, pipe:PATH or none',
  },
  mode: {
    schema: parsed(parseMode),
    placeholder: 'WxH@FPS',
    help: 'the picture that the host gets, unless it chooses over USB',
    fallback: '1280x720@30',
  },
  slate: { schema: path, placeholder: 'IMAGE', help: 'the picture that the host sees with no caller' },
  record: { schema: path, placeholder: 'FILE.mkv', help: 'record what the sinks are handed' },
  recordDir: {
    schema: path,
    placeholder: 'DIR',
    help: 'where recordings by command go (default: recordings in --state-dir)',
  },
  maxPendingSidecars: {
    schema: whole(1, 1000),
    placeholder: 'N',
    help: 'how many recordings may wait for their sidecars to be written',
    fallback: '8',
  },
  audioOffsetMs: {
    schema: offsetMs,
    placeholder: 'MS',
    help: 'play sound this much later, in a mode that is not calibrated',
    fallback: '0',
  },
  videoOffsetMs: {
    schema: offsetMs,
    placeholder: 'MS',
    help: 'show the picture this much later, in a mode that is not calibrated',
    fallback: '0',
  },
  blindHeal: { schema: onOff, help: "correct sync from the relay's own timing", fallback: 'false' },
  audioBufferMs: {
    schema: between(20, 1000),
    placeholder: 'MS',
    help: "the size of the ALSA output's buffer",
    fallback: '120',
  },
  audioLatencyMs: {
    schema: between(10, 500),
    placeholder: 'MS',
    help: 'how much of that buffer to keep filled',
    fallback: '40',
  },

  speakerIn: {
    schema: source('microphone'),
    placeholder: 'SOURCE',
    help: "the host's sound: uac for the gadget's speaker, or any source",
  },
  feed1: {
    schema: source('camera'),
    placeholder: 'SOURCE',
    help: "a capture device on the host's screen, or test:desktop for a stand-in",
  },
  feed2: { schema: source('camera'), placeholder: 'SOURCE', help: 'one on its second screen' },
  feedMode: {
    schema: parsed(parseMode),
    placeholder: 'WxH@FPS',
    help: 'the picture of the feeds',
    fallback: '1280x720@30',
  },
  powerUnit: {
    schema: text.regex(/^\w[\w:.@\\-]{0,254}$/, "expected a systemd unit's name"),
    placeholder: 'UNIT',
    help: 'a systemd unit that powers the capture devices',
  },
  hidOut: {
    schema: sink(parseHidSink),
    placeholder: 'SINK',
    help: 'the keyboard and mouse: hid for the gadget, pipe:PATH, test:desktop or none',
  },
  pasteRate: {
    schema: between(1, 200),
    placeholder: 'N',
    help: 'characters that a paste types in a second',
    fallback: '50',
  },

  gadget: {
    schema: name,
    placeholder: 'NAME',
    help: "the USB gadget's folder in configfs",
    fallback: 'farcam',
  },
  udc: { schema: text, placeholder: 'NAME', help: 'the USB device controller (default: the first free one)' },
  uac: {
    schema: numeral('1', '2'),
    placeholder: 'VERSION',
    help: 'USB audio class: 2, or 1 for an old host other than Windows',
    fallback: '2',
  },
  usbPacketBytes: {
    schema: numeral('1024', '2048', '3072'),
    placeholder: 'BYTES',
    help: 'video in each USB microframe: 1024, 2048 or 3072, which a Raspberry Pi cannot send',
    fallback: '2048',
  },
  usbMouse: {
    schema: oneOf('auto', 'both', 'absolute', 'relative'),
    placeholder: 'KIND',
    help: 'the mice that the host gets: both, absolute, relative, or auto for as many as fit',
    fallback: 'auto',
  },
  usbLabel: {
    schema: text.regex(/^[ -~]{1,20}$/, 'expected at most 20 ASCII characters'),
    placeholder: 'TEXT',
    help: 'the name that the host shows',
    fallback: 'Farcam',
  },
} as const satisfies Record<string, Setting>;
