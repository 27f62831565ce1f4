// Carries frames through the real dialer and listener, on loopback.
import { createCipheriv, randomBytes } from 'node:crypto';
import { filter, firstValueFrom, timeout } from 'rxjs';
import type { LinkToClient, Peer, RelayMessage } from '../../../model/link.js';
import { BYTES_PER_SAMPLE, SAMPLE_RATE, type Packet } from '../../../model/media.js';
import type { Surroundings } from '../../../model/ports.js';
import { dialer } from '../../../transport/grpc/dialer.js';
import { listen } from '../../../transport/grpc/listener.js';
import type { Closers } from '../../runtime/closers.js';

const MODE = { width: 1280, height: 720, fps: 30 };
const ANSWER_MS = 30_000;

/**
 * Returns a function that resolves when its frame has been acknowledged. Both ends are in this process, and the
 * sender's work stands for a relay's writing of the frame to its output.
 */
export async function loopbackCarrier(
  surroundings: Surroundings,
  self: Peer,
  closers: Closers,
): Promise<(frame: Packet) => Promise<unknown>> {
  // Loopback has no TLS. Its cipher is run all the same, since a Pi 4 has no instructions for it.
  const cipher = createCipheriv('aes-256-gcm', randomBytes(32), randomBytes(12));
  function answer(link: LinkToClient): void {
    link.incoming$.subscribe((message) => {
      if (message.type === 'hello') link.send({ type: 'welcome', peer: self, mode: MODE });
      if (message.type !== 'bundle' || !message.bundle.video) return;
      cipher.update(message.bundle.video.data);
      link.send({ type: 'ack', seq: message.bundle.seq, relayUs: 0 });
    });
  }
  const listener = await listen(
    { host: '127.0.0.1', port: 0 },
    { store: undefined, required: false },
    { call: answer, seat: (seat) => seat.abort() },
    surroundings,
  );
  closers.add(() => listener.close());
  const link = dialer(listener.address)();
  closers.add(() => link.abort());
  const next = (type: RelayMessage['type']) =>
    firstValueFrom(
      link.incoming$.pipe(
        filter((message) => message.type === type),
        timeout(ANSWER_MS),
      ),
    );

  link.send({ type: 'hello', peer: self, clientId: self.name, attempt: 1, takeOver: false });
  await next('welcome');
  const sound = new Uint8Array((BYTES_PER_SAMPLE * SAMPLE_RATE) / MODE.fps);
  let seq = 0;
  return (video) => {
    const audio = [{ ...video, data: sound }];
    link.send({ type: 'bundle', bundle: { video, audio, seq: ++seq, epoch: 1, sentUs: 0 } });
    return next('ack');
  };
}
