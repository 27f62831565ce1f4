// The proxies whose X-Forwarded-For gives a caller's address.
import { BlockList, isIP } from 'node:net';
import { unmapped } from '../../model/basics/ip-address.js';
import { UsageError } from '../../model/errors.js';

const familyOf = (address: string) => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** Addresses and ranges, with commas or spaces between. */
export function parseTrustedProxies(list: string): string[] {
  const ranges = list.split(/[,\s]+/).filter(Boolean);
  const isRange = (range: string): boolean => {
    const [, address = '', bits = '0'] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
    return isIP(address) !== 0 && Number(bits) <= (isIP(address) === 6 ? 128 : 32);
  };
  if (ranges.length > 0 && ranges.every(isRange)) return ranges;
  throw new UsageError('expected addresses or ranges, such as 10.0.0.2 or 10.0.0.0/24');
}

export class TrustedProxies {
  private readonly ranges = new BlockList();

  /** Of what `parseTrustedProxies` returns. The default is loopback. */
  constructor(ranges: readonly string[] = ['127.0.0.0/8', '::1']) {
    for (const [address = '', bits] of ranges.map((range) => range.split('/'))) {
      if (bits === undefined) this.ranges.addAddress(address, familyOf(address));
      else this.ranges.addSubnet(address, Number(bits), familyOf(address));
    }
  }

  includes(address: string | undefined): boolean {
    const bare = unmapped(address ?? '');
    return isIP(bare) !== 0 && this.ranges.check(bare, familyOf(bare));
  }

  /**
   * Each proxy adds its peer to the end of `X-Forwarded-For`, and a caller may write anything before that. So the
   * caller is the last address that is not a trusted proxy's.
   */
  callerOf(peer: string | undefined, forwardedFor: string | string[] | undefined): string {
    const hops = [forwardedFor ?? []]
      .flat()
      .join()
      .split(',')
      .map((hop) => unmapped(hop.trim()));
    let caller = unmapped(peer ?? '');
    while (this.includes(caller) && isIP(hops.at(-1) ?? '')) caller = hops.pop()!;
    return caller;
  }
}
