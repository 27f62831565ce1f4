import assert from 'node:assert/strict';
import { startMjpegSender } from '../../support/callers/calls.js';
import { startBroker } from '../../support/servers/nats-server.js';
import { readFifo } from '../../support/media/pipes.js';
import { farcam, makeFifos } from '../../support/processes.js';
import { openSeat } from '../../support/host/seat.js';
import { describe, until } from '../../support/suite.js';

describe('the seat between real processes', (test) => {
  test('as stages of their own, speaker and feeds reach a client, and hid stays off the broker', async () => {
    const broker = await startBroker();
    const [ear] = await makeFifos('ear');
    const stage = (...args) => farcam(['stage', '--nats', broker.url, ...args]);
    const relay = {
      address: (await stage('epoch-clock', '--listen', '127.0.0.1:0').prints(/Listening on (\S+)/))[1],
    };
    const viewer = await openSeat(relay, 'feed-2');
    assert.match(viewer.notice.detail, /needs --feed2/);
    let loud = 0;
    let frames = 0;
    readFifo(ear, (pcm) => (loud += pcm.some(Boolean)));
    viewer.media$.subscribe(() => frames++);
    startMjpegSender(relay, ['--camera', 'none', '--mic', 'none', '--speaker', `pipe:${ear}`]);
    stage('speaker', '--speaker-in', 'test');
    stage('feeds', '--feed2', 'test');
    await until('sound and frames', () => loud > 50 && frames > 15);
    await stage('hid', '--hid-out', 'none').prints(/in one process with epoch-clock/);
  });
});
