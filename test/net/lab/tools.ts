// The programs that the lab's tests use, beyond the lab's own.
import { needPackages } from '../../support/need-packages.js';
import { installChromium } from '../../support/browsers/chromium.js';
import { natsServer } from '../../support/servers/nats-server.js';
import { unpacked } from '../../support/unpacked.js';
import { prepareLab } from './network.js';

export async function prepareTools() {
  prepareLab();
  needPackages('nftables', 'curl', 'libnss3-tools');
  unpacked('turnserver');
  unpacked('caddy');
  await natsServer();
  installChromium();
}
