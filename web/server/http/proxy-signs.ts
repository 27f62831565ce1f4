import type { IncomingMessage } from 'node:http';

const PROXY_HEADER = /^(forwarded|via|x-real-ip|x-forwarded-.*)$/;

/** Whether a request shows that a proxy passed it on. A proxy can be set up to show nothing. */
export function cameThroughProxy({ headers, httpVersion }: IncomingMessage): boolean {
  if (Object.keys(headers).some((name) => PROXY_HEADER.test(name))) return true;
  // A bare proxy_pass of nginx adds no header, but asks for the close that HTTP/1.0 implies anyway.
  return httpVersion === '1.0' && headers.connection?.toLowerCase() === 'close';
}
