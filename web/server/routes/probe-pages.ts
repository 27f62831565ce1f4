// The two ends of a probe that are browser pages.
import { createWriteStream, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { finished } from 'node:stream/promises';
import type { HostRecorder, Player } from '../../../actors/probes/rig.js';
import { DiskAllowance, requireRoom } from '../../../config/disk-reserve.js';
import { PRIVATE_FILE } from '../../../config/files.js';
import { FarcamError, messageOf } from '../../../model/errors.js';
import type { VideoMode } from '../../../model/media.js';
import { NO_OFFSETS } from '../../../model/offsets.js';
import type { Surroundings } from '../../../model/ports.js';
import { planTimeline } from '../../../model/measuring/timeline.js';
import { RemotePage } from './remote-page.js';
import type { WebServer } from '../http/web-server.js';

/** The largest upload: several times five minutes at the page's bit rate. */
const MAX_UPLOAD_BYTES = 1 << 30;

export function pageRecorder(surroundings: Surroundings, server: WebServer): HostRecorder {
  const page = new RemotePage(
    surroundings,
    server,
    'recorder',
    'on the host, and choose the Farcam devices.',
  );
  return {
    extension: 'webm',
    async start(path, mode, signal) {
      await requireRoom(dirname(path));
      await page.opened(signal);
      const { aheadUs, uncertaintyUs } = await page.readClock();
      const file = createWriteStream(path, { fd: openSync(path, 'w', PRIVATE_FILE) });
      const allowance = new DiskAllowance(path);
      const written = finished(file).then(() => undefined, messageOf);
      let bytes = 0;
      page.onData = (chunk) => {
        try {
          if ((bytes += chunk.length) > MAX_UPLOAD_BYTES) throw new Error('it is over 1 GB');
          allowance.takeSync(chunk.length);
          file.write(chunk);
        } catch (error) {
          file.destroy(error as Error);
        }
      };
      const close = (): void => {
        page.onData = undefined;
        file.end();
      };
      const began = await page
        .ask<{ unixUs: number; uncertaintyUs: number }>('record', mode, 30, signal)
        .catch((error) => {
          close();
          throw error;
        });
      return async () => {
        await page.ask('stop', {}, 120).finally(close);
        const failure = await written;
        if (failure) throw new FarcamError(`Cannot write ${path}: ${failure.replace(/\.$/, '')}.`);
        return { startUnixUs: began.unixUs - aheadUs, uncertaintyUs: uncertaintyUs + began.uncertaintyUs };
      };
    },
  };
}

/** `mode` is that of the call whose camera films the page. */
export function mirroredPlayer(surroundings: Surroundings, server: WebServer, mode: () => VideoMode) {
  const page = new RemotePage(
    surroundings,
    server,
    'stimulus',
    'where the webcam sees it and the microphone hears it.',
  );
  const player: Player = {
    kind: 'mirrored',
    async play(schedule, signal) {
      const reading = await page.readClock();
      const startUnixUs = await page.ask<number>('play', schedule, schedule.seconds + 15, signal);
      const timeline = planTimeline('mirrored', schedule, { ...mode(), fps: 1000 }, NO_OFFSETS, startUnixUs);
      return { ...reading, timeline: { ...timeline, camera_fps: mode().fps } };
    },
  };
  return { player, opened: (signal: AbortSignal) => page.opened(signal) };
}
