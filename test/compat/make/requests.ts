// Every command, to each end that answers it, in an order in which each can succeed.
const toRelay = (command, body = {}) => ({ name: 'relay', command, body, ok: true });
const toClient = (command, body = {}) => ({ name: 'client', command, body, ok: true });
const refused = (request) => ({ ...request, ok: false });
const once = (id) => ({ request_id: id });

export const PROBE = {
  duration_seconds: 5,
  warmup_seconds: 1,
  pulse_period_ms: 500,
  pulse_width_ms: 120,
  event_width_codes: '1,2,3,4,5,6,7,8',
  audio_delay_us: 20_000,
  video_delay_us: 0,
  take_over: true,
};

export const REQUESTS = [
  ...['status', 'version', 'upstream-sync', 'preview', 'clock', 'calibration'].map((each) => toRelay(each)),
  ...['status', 'version', 'devices', 'level'].map((each) => toClient(each)),
  toRelay('calibrate', { audio_delta_us: 10, video_delta_us: 20, note: 'A note.', pair: true, ...once('a') }),
  toRelay('nudge', { sound: 'later', pair: false, ...once('b') }),
  toRelay('calibration-set', { audio_us: 1, video_us: 2, note: 'A note.', pair: false, trial_seconds: 600 }),
  toRelay('calibration-save-default', { trial: true, ...once('c') }),
  toRelay('calibration-roll-back'),
  toRelay('calibration-restore-default', once('d')),
  toRelay('calibration-restore-factory', { pair: true, ...once('e') }),
  toRelay('calibration-hold', { seconds: 1 }),
  toRelay('record-start', { feed: 1, cursor: true }),
  toRelay('recover-feed', { feed: 1 }),
  ...['recording', 'record-pause', 'record-resume', 'record-stop'].map((each) => toRelay(each)),
  ...['record-start', 'record-discard', 'power', 'on', 'off', 'auto'].map((each) => toRelay(each)),
  ...['recover-speaker', 'recover-usb'].map((each) => toRelay(each)),
  refused(toRelay('reset-usb', { confirm: true })),
  ...['mute', 'unmute', 'pause-camera', 'resume-camera'].map((each) => toClient(each)),
  toClient('gain', { gain: 1.5 }),
  toClient('camera', { source: 'test' }),
  toClient('mic', { source: 'test' }),
  toClient('quality', { quality: '320x180@15' }),
  toRelay('output-delay-probe', { ...PROBE, duration_seconds: 2 }),
  toRelay('probe-cancel'),
  toRelay('mode', { mode: '320x180@15' }),
  ...['recover-uvc', 'recover-uac'].map((each) => toRelay(each)),
  refused(toRelay('no-such-command')),
];
