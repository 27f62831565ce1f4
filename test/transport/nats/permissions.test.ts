import assert from 'node:assert/strict';
import { firstValueFrom } from 'rxjs';
import { listServices } from '../../../transport/nats/directory.js';
import { natsDialer } from '../../../transport/nats/nats-call.js';
import { member, once } from '../../support/servers/broker-members.js';
import { startConfigured } from '../../support/servers/nats-server.js';
import { describe, temporaryFolder, until } from '../../support/suite.js';

/** The user `open` may do anything, and `bound` anything but this. */
const denying = (operation, ...subjects) => `authorization { users: [
  { user: open, password: word }
  { user: bound, password: word, permissions: { ${operation}: { deny: ${JSON.stringify(subjects)} } } }
] }`;
const as = (user, { address }) => `nats://${user}:word@${address}`;
const list = ({ broker }) => listServices(broker);

describe("a broker's permissions", (test) => {
  test('commands, media and the services API return when mended, whether denied from the start or later', async () => {
    const denied = denying('subscribe', 'farcam.relay.>', '$SRV.>');
    const broker = await startConfigured(denied);
    const relay = member(as('bound', broker));
    relay.serve('mended');
    let frames = 0;
    const watching = relay.broker.messages('farcam.relay.media.video').subscribe(() => frames++);
    const operator = await once(as('open', broker));
    const status = () => operator.request('relay', 'status', {}).catch(() => undefined);
    await relay.logs(/refuses permission to subscribe to farcam\.relay\.ctl\.\*/);

    for (const later of [false, true]) {
      if (later) await broker.reload(denied);
      await until('silence', async () => !(await status()));
      await broker.reload(denying('subscribe', 'other'));
      frames = 0;
      await until('commands', status);
      await until('media', () => operator.broker.publish('farcam.relay.media.video', 'frame') && frames > 0);
      await until('the listing', async () => (await list(operator)).length === 1);
    }
    watching.unsubscribe();
  });

  test('commands work without the services API', async () => {
    const broker = await startConfigured(denying('subscribe', '$SRV.>'));
    const relay = member(as('bound', broker));
    relay.serve('unlisted');
    await relay.logs(/refuses permission to subscribe to \$SRV/);
    assert.equal((await (await once(as('open', broker))).request('relay', 'status', {})).label, 'unlisted');
  });

  test('a denied list, command or call fails, and names the permission', async () => {
    const store = `jetstream { store_dir: "${temporaryFolder()}", max_file_store: 64MB }\n`;
    const status = (bus) => bus.request('relay', 'status', {});
    const call = ({ broker }) => firstValueFrom(natsDialer(broker, 'client', 'relay')().incoming$);
    const broker = await startConfigured(store + denying('publish', 'other'));
    for (const [operation, subject, act, named] of [
      ['publish', '$SRV.>', list, /permission to publish to \$SRV\.STATS\.farcam/],
      ['publish', '$JS.>', list, /permission to publish to \$JS\.API/],
      ['subscribe', 'farcam.client.inbox.>', list, /permission to subscribe to farcam\.client\.inbox/],
      ['publish', 'farcam.>', status, /permission to publish to farcam\.relay\.ctl\.status/],
      ['subscribe', 'farcam.client.inbox.>', status, /permission to subscribe to farcam\.client\.inbox/],
      ['subscribe', 'farcam.relay.>', call, /permission to subscribe to farcam\.relay\.media\.to\.client/],
      ['publish', 'farcam.>', call, /permission to publish to farcam\.client\.media\.to\.relay/],
    ]) {
      await broker.reload(store + denying(operation, subject));
      const client = member(as('bound', broker), {}, 'client');
      await client.broker.connected();
      await assert.rejects(act(client.bus), { message: named, exitCode: 1 });
      await client.bus.close();
    }
  });
});
