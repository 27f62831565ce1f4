import { messageOf } from '../../model/errors.js';
import { socketUrl } from '../common/page-address.js';

export const unixUsOf = (pageMs: number): number => Math.round((performance.timeOrigin + pageMs) * 1000);

/** A page opened from a file works by hand instead. */
export const served = location.protocol !== 'file:';

/** Does what the command that serves this page asks, until that ends. */
export function serveCommands(
  commands: Record<string, (body: never) => unknown>,
  ended: (reason: string) => void,
): WebSocket {
  const socket = new WebSocket(socketUrl(location.pathname));
  const all: typeof commands = { ...commands, clock: () => unixUsOf(performance.now()) };
  socket.onmessage = async ({ data }: MessageEvent<string>) => {
    const { id, command, body } = JSON.parse(data) as { id: number; command: string; body: never };
    try {
      socket.send(JSON.stringify({ id, result: await all[command]?.(body) }));
    } catch (error) {
      socket.send(JSON.stringify({ id, error: messageOf(error) }));
    }
  };
  socket.onclose = ({ reason }) => ended(reason || 'The measurement has ended.');
  return socket;
}
