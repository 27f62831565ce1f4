import type { PathFigures } from '../../model/paths/datagrams.js';
import type { Link } from '../../model/link.js';
import { rounded } from '../../model/basics/numbers.js';

/** The keys that either end's `status` has for the media's path. `udp` is undefined on TCP, which hides its losses. */
export const pathStatus = (udp: PathFigures | undefined) => ({
  path: udp ? ('udp' as const) : ('tcp' as const),
  loss_percent: udp ? rounded(100 * udp.loss, 2) : null,
  repairs: udp?.repairs ?? null,
  path_kbps: udp ? Math.round(udp.bitsPerSecond / 1000) : null,
});

/** The key `via` of `status`: what lies between the two ends on that path. */
export function viaOf(
  udp: { usesTurn?(): boolean } | undefined,
  stream: Pick<Link<never, never>, 'through'>,
) {
  if (udp) return udp.usesTurn?.() ? ('turn' as const) : ('direct' as const);
  return stream.through ?? ('direct' as const);
}
