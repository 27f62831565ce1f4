import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../support/suite.js';

export const RELAY = 'relay --listen 127.0.0.1:0 --video-out none --audio-out none';
const SEND = 'send --camera none --mic none';

export const MISTAKES = [
  ['rely', /Did you mean relay/],
  [`${RELAY} --mdoe 1`, /Did you mean --mode/],
  ['relay --audio-out none', /Give --video-out/],
  [`${RELAY} --mode 641x480@30`, /must be even/],
  [`${RELAY} --mode 9000x9000@30`, /16 to 4096/],
  [`${RELAY} --listen 50051`, /expected HOST:PORT/],
  [`${RELAY} --listen 0.0.0.0:0`, /farcam pair/],
  [`${RELAY} --name a.b`, /letters, digits/],
  [`${RELAY} --video-out pipe:absent`, /Make it with mkfifo/],
  [`${RELAY} --audio-out pipe:notes.txt`, /not a named pipe/],
  [`${RELAY} --video-out v4l2:/dev/video-absent`, /no such device|need Linux/],
  [`${RELAY} --record notes.txt/call.mkv`, /Choose another place/],
  [`${RELAY} --config absent.toml`, /does not exist/],
  [`${SEND} --gain 5`, /from 0 to 4/],
  [`${SEND} --camera clip.mp4`, /write file:clip.mp4/],
  [`${SEND} --camera file:absent.mp4`, /no such file/],
  [`${SEND} --strict --camera Absent`, /"Absent" is not plugged in|need Linux/],
  [`${SEND} --strict --mic alsa:Absent`, /"Absent" is not plugged in|ALSA/],
  ['demo --input notes.txt', /not a media file|neither picture nor sound/],
  ['demo --input .', /not a plain file/],
  ['demo --seconds soon', /expected a number/],
  ['pair phone --browser --list', /'--list' cannot be used with option '--browser'/],
  ['pair phone --revoke --allow-input', /cannot be used with/],
  ['pair phone --minutes 5', /for the link of --browser/],
  ['analyze notes.txt --analysis-window-s 1:2 --analysis-end-s 3', /cannot be used with/],
  ['send --camra=rtsp://me:a/b@camera/s', /'--camra=rtsp:\/\/\*\*\*@camera\/\*\*\*'/],
  ['ctl gain loud', /from 0 to 4/],
];

/** `run` is `runFarcam` or `runInProcess`. */
export async function expectRefusal(run, line, message) {
  const home = temporaryFolder();
  writeFileSync(join(home, 'notes.txt'), 'Not media.\n');
  const { code, stdout, stderr } = await run(line.split(' '), { home });
  assert.match(stderr, message);
  assert.deepEqual([code, stdout, stderr.match(/^farcam: /gm).length], [2, '', 1]);
  assert.doesNotMatch(stderr, /^\s+at /m);
  assert.equal(readFileSync(join(home, 'notes.txt'), 'utf8'), 'Not media.\n');
}
