import { join } from 'node:path';
import { checkout, keepCopy } from './checkout.js';

export async function make() {
  keepCopy('surface/farcam.proto', join(checkout, 'transport/farcam.proto'));
}
