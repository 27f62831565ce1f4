import { readFileSync } from 'node:fs';
import { PROTOCOL_VERSION, type Build, type Peer } from '../model/link.js';

/** Written by scripts/build.js. */
export const BUILD = JSON.parse(readFileSync(new URL('../build.json', import.meta.url), 'utf8')) as Build;

export const peerNamed = (name: string): Peer => ({
  ...BUILD,
  name,
  protocolVersion: PROTOCOL_VERSION,
  capabilities: [],
});
