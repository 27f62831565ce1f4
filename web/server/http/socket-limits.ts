import type { Duplex } from 'node:stream';
import type { WebSocket } from 'ws';
import type { Connection } from '../../../transport/pairing/guarded-port.js';
import type { StreamLimits } from '../../../transport/stream-limits.js';

/** The most that one read can hold of the messages that follow. */
const READ_BYTES = 64 << 10;

/**
 * Ends a WebSocket that breaks a limit. The library has one limit on length for a whole server, so this
 * counts the bytes as they come, and acts before a long message has been gathered.
 */
export function holdToLimits(
  socket: WebSocket,
  wire: Duplex,
  connection: Connection,
  limits: StreamLimits,
): void {
  let sinceMessage = 0;
  const end = (reason: string): void => {
    if (wire.destroyed) return;
    connection.refused(reason);
    socket.terminate();
  };
  wire.prependListener('data', ({ length }: Buffer) => {
    if ((sinceMessage += length) > limits.maxBytes + READ_BYTES) end(limits.tooLong);
  });
  const count = ({ length }: Buffer): void => {
    const breach = limits.breach(length);
    if (breach) end(breach);
  };
  socket.on('ping', count).on('pong', count);
  socket.on('message', (data: Buffer) => {
    sinceMessage = 0;
    count(data);
  });
  // A broken frame ends the socket at once. The library would send a close frame, and read on for half a minute.
  socket.on('error', (error) => end(`Its WebSocket failed: ${error.message}.`));
}
