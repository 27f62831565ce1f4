import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { lastValueFrom, toArray } from 'rxjs';
import { Demuxer } from '../../../media/ffmpeg/input/demuxer.js';
import { extractAudio } from '../../../media/ffmpeg/output/extract-audio.js';
import { openInput, tracksOf } from '../../../media/ffmpeg/input/input.js';
import { planesOf } from '../../../media/ffmpeg/sound/planes.js';
import { soundFrames } from '../../../media/ffmpeg/sound/sound-frames.js';
import { describeTrack } from '../../../media/ffmpeg/input/sound-tracks.js';
import { peakOf } from '../../../media/sound/pcm.js';
import { SystemSources } from '../../../media/sources/system-sources.js';
import { systemClock } from '../../../model/system-clock.js';
import { near, within } from '../../support/checks.js';
import { makeMedia } from '../../support/media/ffmpeg.js';
import { afterTest, describe, temporaryFolder, until } from '../../support/suite.js';

const VOICE = '0.5*sin(2*PI*500*t)';
const sound = (channels, seconds = 1) => `-f lavfi -i aevalsrc='${channels}':s=8000:d=${seconds}`;
const only = (used, count) =>
  Array.from({ length: count }, (_, at) => (at + 1 === used ? VOICE : 0)).join('|');
const BOTH = '-map 0 -map 1 -c:a pcm_s16le';

function edited(path, change) {
  writeFileSync(path, change(readFileSync(path)));
  return path;
}

const replaced = (path, from, to) =>
  edited(path, (bytes) => Buffer.from(bytes.toString('latin1').replace(from, to), 'latin1'));

const demux = async (location) => demuxerOf(await openInput({ kind: 'file', location }, () => 0), false);

function demuxerOf(input, remote) {
  const demuxer = new Demuxer(input, { remote, loop: false, nowUs: () => 0 });
  afterTest(() => demuxer.close());
  demuxer.want('microphone', true);
  return demuxer;
}

/** What a source plays, folded to mono as a meeting would: its peak, and for how long it is loud. */
async function listen(demuxer) {
  const heard = { peak: 0, loudS: 0 };
  for await (const frame of soundFrames(demuxer)) {
    const [left, right = left] = planesOf(frame);
    const peak = Math.max(...left.map((value, at) => Math.abs(value + right[at]) / 2));
    heard.peak = Math.max(heard.peak, peak);
    if (peak > 0.1) heard.loudS += frame.nbSamples / frame.sampleRate;
  }
  return heard;
}

async function extract(path, track = undefined) {
  const to = join(temporaryFolder(), 'out.wav');
  const { signal } = new AbortController();
  const result = await extractAudio(path, to, { format: 'wav', kbps: 192, track, progress() {}, signal });
  return { ...result, ...(await listen(await demux(to))) };
}

describe('sound on any channel of a file', (test) => {
  for (const [what, name, line, peak] of [
    ['the right alone', 'a.wav', sound(only(2, 2)), 0.25],
    ['the centre of 5.1', 'a.flac', sound(only(3, 6)), 0.35],
    ['the fourth of six, which passes for bass', 'a.wav', `${sound(only(4, 6))} -c:a pcm_s24le`, 0.35],
    ['the third of four without a layout', 'a.mkv', `${sound(only(3, 4))} -c:a pcm_f64le`, 0.5],
    ['the last of eleven', 'a.mkv', `${sound(only(11, 11))} -c:a pcm_u8`, 0.5],
    ['the last of sixteen, stored apart', 'a.nut', `${sound(only(16, 16))} -c:a pcm_s16le_planar`, 0.5],
    ['two in opposite phase', 'a.wav', sound(`${VOICE}|-${VOICE}`), 0.5],
  ]) {
    test(`${what} is played and extracted`, async () => {
      const path = await makeMedia(name, line);
      within((await listen(await demux(path))).peak, peak - 0.02, 0.52);
      within((await extract(path)).peak, peak - 0.02, 0.52);
    });
  }
});

describe('choosing a sound track', (test) => {
  const second = (first, flags = BOTH, name = 'a.mkv') =>
    makeMedia(name, `${sound(first, 4)} ${sound(VOICE, 4)} ${flags}`);

  for (const [what, make, track, loudS] of [
    ['a silent default gives way', () => second('0|0'), 2, 4],
    ['so does one with only hiss', () => second('0.001*random(0)'), 2, 4],
    ['so does one with only a constant offset', () => second('0.05'), 2, 4],
    ['so does one with only a chime', () => second(`${VOICE}*between(t,3,3.1)`), 2, 4],
    ['so does a silent one in an MP4', () => second('0', '-map 0 -map 1 -c:a alac', 'a.m4a'), 2, 4],
    [
      'so does one with no decoder',
      async () => replaced(await second(VOICE), 'A_PCM/INT', 'A_XYZ/INT'),
      2,
      4,
    ],
    ['a quieter default that starts after a pause is kept', () => second(`0.3*${VOICE}*gte(t,1)`), 1, 3],
    [
      'the default is kept though it is not the first',
      () => second(`0.1*${VOICE}`, `${BOTH} -disposition:a:0 0 -disposition:a:1 default`),
      2,
      4,
    ],
    [
      'a track that starts late is found',
      () => makeMedia('a.mkv', `${sound('0', 41)} -itsoffset 40 ${sound(VOICE)} ${BOTH}`),
      2,
      1,
    ],
  ]) {
    test(what, async () => {
      const path = await make();
      const extracted = await extract(path);
      assert.deepEqual([extracted.track, extracted.silent], [track, false]);
      const played = await listen(await demux(path));
      near(played.peak, extracted.peak, 0.01);
      near(played.loudS, loudS, 0.15);
    });
  }

  test('a live stream changes to the track that has the sound', async () => {
    const path = await makeMedia('a.mkv', `${sound('0', 2)} ${sound(VOICE, 2)} ${BOTH} -live 1`);
    // FFmpeg would work out a length from the size of a file of PCM, which a stream does not have.
    const input = await openInput({ kind: 'file', location: path }, () => 0);
    Object.defineProperty(input.context, 'duration', { value: 0n });
    const demuxer = demuxerOf(input, true);
    assert.ok(demuxer.live);
    let loudS = 0;
    await assert.rejects(async () => {
      for await (const frame of soundFrames(demuxer))
        if (Math.max(...planesOf(frame)[0]) > 0.4) loudS += frame.nbSamples / frame.sampleRate;
    }, /stopped/);
    near(loudS, 2, 0.15);
  });

  test('a file as a microphone delivers the chosen track', async () => {
    const path = await makeMedia('a.mkv', `${sound('0', 0.3)} ${sound(only(4, 6), 0.3)} ${BOTH}`);
    // On a clock that stands still nothing is late, however busy the computer is.
    const clock = Object.create(systemClock, { nowUs: { value: () => now } });
    let now = 0;
    const microphone = await new SystemSources(clock).openMicrophone(`file:${path}`);
    afterTest(() => microphone.close());
    now = 540_000;
    const pieces = await lastValueFrom(microphone.media$.pipe(toArray()));
    near(Math.max(...pieces.map(({ data }) => peakOf(data))), 0.5, 0.02);
  });

  test('of faint tracks the loudest is taken, and only true silence is called that', async () => {
    const faint = await extract(await makeMedia('a.mkv', `${sound('0')} ${sound(`0.004*${VOICE}`)} ${BOTH}`));
    assert.deepEqual([faint.track, faint.silent], [2, false]);
    const none = await extract(await makeMedia('a.mkv', `${sound('0')} ${sound('0')} ${BOTH}`));
    assert.deepEqual([none.track, none.silent], [1, true]);
  });

  test('a named track is obeyed, and a wrong one lists the tracks', async () => {
    const path = await second('0', `${BOTH} -metadata:s:a:1 title=Mic`);
    const { track, silent } = await extract(path, 1);
    assert.deepEqual([track, silent], [1, true]);
    for (const wrong of [0, 3])
      await assert.rejects(extract(path, wrong), { exitCode: 2, message: /\n {2}1 \(.*\n {2}2 "Mic" \(pcm/ });
    replaced(path, 'A_PCM/INT', 'A_XYZ/INT');
    await assert.rejects(extract(path, 1), { exitCode: 2, message: /1 cannot be decoded.*no decoder/s });
  });

  test('a title cannot steer the terminal', () => {
    const facts = { number: 1, title: 'a\x1b[2J\nb', codec: 'aac', channels: 1, decodable: true };
    assert.equal(describeTrack(facts), '1 "a?[2J?b" (aac, mono)');
  });
});

describe('picture and sound in one file', (test) => {
  test('sound that outlasts the picture by more than the queue holds is all played', async () => {
    const line = `-f lavfi -i color=s=16x16:d=0.2 ${sound(VOICE, 5)}:n=8 -c:v mjpeg -c:a pcm_s16le`;
    const demuxer = await demux(await makeMedia('a.nut', line));
    demuxer.want('camera', true);
    const count = async (track) => {
      let packets = 0;
      for (let packet; (packet = await demuxer.next(track)); packet.free()) packets++;
      return packets;
    };
    // The picture's reader looks for more while the sound's reader is still busy with its first packet.
    const pictures = count('camera');
    await until('the reading to pause or end', () => demuxer.onRoom || demuxer.ended);
    assert.deepEqual([await count('microphone'), await pictures], [5000, 5]);
  });

  for (const name of ['a.mkv', 'a.mov']) {
    test(`a cover as the first video track of ${name} is not the picture`, async () => {
      const videos = '-f lavfi -i color=s=64x64:d=0.04 -f lavfi -i color=s=16x16:d=1';
      const flags = '-map 0 -map 1 -c:v mjpeg -disposition:v:0 default -disposition:v:1 0';
      const demuxer = await demux(await makeMedia(name, `${videos} ${flags}`));
      assert.equal(demuxer.input.streams.camera.codecpar.width, 16);
    });
  }

  test('a song with attached art has sound and no picture', async () => {
    const line = `-f lavfi -i color=s=16x16:d=0.04 ${sound(VOICE)} -map 0 -map 1 -c:v mjpeg`;
    const location = await makeMedia('a.mp3', line);
    assert.deepEqual(await tracksOf({ kind: 'file', location }), { camera: false, microphone: true });
    near((await extract(location)).peak, 0.5, 0.1);
  });
});

describe('an MP4 that was never finished', (test) => {
  const beforeIndex = (bytes) => bytes.subarray(0, bytes.lastIndexOf('moov') - 4);
  const unsized = (bytes) => beforeIndex(bytes).fill(0, bytes.indexOf('mdat') - 4, bytes.indexOf('mdat'));

  for (const [what, name, change] of [
    ['whose recorder was killed', 'a.mp4', unsized],
    ['cut in its media', 'a.mov', (bytes) => bytes.subarray(0, 500)],
    ['cut in its index', 'a.mp4', (bytes) => bytes.subarray(0, bytes.lastIndexOf('moov') + 30)],
  ]) {
    test(`one ${what} is called that`, async () => {
      const path = edited(await makeMedia(name, sound(VOICE)), change);
      const refusal = { exitCode: 2, message: /never finished/ };
      await assert.rejects(extract(path), refusal);
      await assert.rejects(new SystemSources(systemClock).check('microphone', `file:${path}`), refusal);
    });
  }

  test('another file with that ending is not', async () => {
    const path = join(temporaryFolder(), 'a.mp4');
    writeFileSync(path, 'This is not a film.');
    await assert.rejects(extract(path), /is not a media file/);
  });
});
