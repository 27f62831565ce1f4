import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { frameReader, readFifo } from '../media/pipes.js';
import { makeFifos } from '../processes.js';
import { afterTest } from '../suite.js';

/** A host at the end of a relay's pipes, with a delay after either sink that the relay cannot see. */
export async function delayedHost(delaysMs) {
  const [video, audio, camera, mic] = await makeFifos('video', 'audio', 'camera', 'mic');
  for (const [kind, from, to] of [
    ['video', video, camera],
    ['audio', audio, mic],
  ]) {
    const socket = new Socket({ fd: openSync(to, constants.O_RDWR | constants.O_NONBLOCK), readable: false });
    afterTest(() => socket.destroy());
    const write = (data) => !socket.destroyed && socket.writableLength === 0 && socket.write(data);
    const pass = (data) => (delaysMs[kind] ? setTimeout(write, delaysMs[kind], data) : write(data));
    readFifo(from, kind === 'video' ? frameReader(pass) : pass);
  }
  return {
    relayArgs: ['--video-out', `pipe:${video}`, '--audio-out', `pipe:${audio}`],
    hostArgs: ['--host-camera', `pipe:${camera}`, '--host-mic', `pipe:${mic}`],
    recordArgs: ['--camera', `pipe:${camera}`, '--mic', `pipe:${mic}`],
  };
}

/** All 16 codes in the least time. */
export const QUICK_STIMULUS = ['--duration', 5.4, '--warmup', 0.6, '--period-ms', 300];
