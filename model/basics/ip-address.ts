// How IP addresses are spelled.

/** As a URL or HOST:PORT has it: an IPv6 address gets brackets. */
export const withBrackets = (host: string): string => (host.includes(':') ? `[${host}]` : host);

export const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, '$1');

/** A socket that listens on IPv6 reports an IPv4 peer as `::ffff:192.0.2.1`. */
export const unmapped = (address: string): string => address.replace(/^::ffff:(?=\d+\.)/i, '');
