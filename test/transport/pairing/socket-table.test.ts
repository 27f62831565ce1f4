import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect, createServer, SocketAddress } from 'node:net';
import { endianness, networkInterfaces } from 'node:os';
import fc from 'fast-check';
import { isOwnUser } from '../../../transport/pairing/local-user.js';
import {
  askLsof,
  endpoint,
  parseLsof,
  parseProcRow,
  socketsOn,
} from '../../../transport/pairing/socket-table.js';
import { IS_ROOT, NOBODY, startAs } from '../../support/another-user.js';
import { afterTest, describe } from '../../support/suite.js';

const SEEDED = { seed: 1, numRuns: 300 };
const HAS_IPV6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === '::1');
const LSOF = ['/usr/sbin/lsof', '/usr/bin/lsof'].find(existsSync);

async function listening(host = '127.0.0.1') {
  const server = createServer({ pauseOnConnect: true }, (socket) => afterTest(() => socket.destroy()));
  await once(server.listen(0, host), 'listening');
  afterTest(() => void server.close());
  const { port } = server.address();
  const accepted = async () => (await once(server, 'connection'))[0];
  async function dial(address = host) {
    const client = connect(port, address).on('error', () => {});
    afterTest(() => client.destroy());
    return { client, socket: await accepted() };
  }
  return { port, accepted, dial };
}

describe("the system's list of sockets", (test) => {
  const hex = (number, digits) => number.toString(16).toUpperCase().padStart(digits, '0');
  const inKernel = (bytes) =>
    (endianness() === 'LE' ? Buffer.from(bytes).swap32() : Buffer.from(bytes)).toString('hex').toUpperCase();
  const textOf = (bytes) =>
    bytes.length === 4
      ? bytes.join('.')
      : new SocketAddress({
          family: 'ipv6',
          address: Buffer.from(bytes).toString('hex').match(/.{4}/g).join(':'),
        }).address;
  const address = fc
    .constantFrom(4, 16)
    .chain((length) => fc.uint8Array({ minLength: length, maxLength: length }));
  const end = fc.tuple(address, fc.nat(65_535));

  test("Linux's line gives both ends and the user, unless no program holds the socket", () =>
    fc.assert(
      fc.property(
        end,
        end,
        fc.nat(2 ** 32 - 2),
        fc.oneof(fc.constant(0), fc.nat()),
        (near, far, uid, inode) => {
          const ends = [near, far].map(([bytes, port]) => `${inKernel(bytes)}:${hex(port, 4)}`).join(' ');
          const line = `   7: ${ends} 01 00000000:00000000 00:00000000 00000000 ${String(uid).padStart(5)}        0 ${inode} 1 0 20 4 `;
          const [local, remote] = [near, far].map(([bytes, port]) => endpoint(textOf(bytes), port));
          assert.deepEqual(parseProcRow(line), inode === 0 ? undefined : { local, remote, uid });
        },
      ),
      SEEDED,
    ));

  test('other text names no owner', () =>
    fc.assert(
      fc.property(fc.string(), (text) => {
        assert.equal(parseProcRow(text), undefined);
        assert.deepEqual(parseLsof(`p1\nu501\np2\nn${text}`), []);
      }),
      SEEDED,
    ));

  test("lsof's sockets belong to the process above them", () =>
    assert.deepEqual(parseLsof('p1\nu501\nf3\nn[::1]:80\np2\nu0\nf4\nn127.0.0.1:5000->127.0.0.1:80\n'), [
      { local: '::1 80', remote: undefined, uid: 501 },
      { local: '127.0.0.1 5000', remote: '127.0.0.1 80', uid: 0 },
    ]));

  if (LSOF)
    test('lsof, which macOS is asked through, agrees with the kernel', async () => {
      const { socket } = await (await listening()).dial();
      const [own] = await socketsOn(socket.remotePort);
      assert.equal(own.uid, process.geteuid());
      assert.deepEqual(
        (await askLsof(socket.remotePort, LSOF)).find(({ local }) => local === own.local),
        own,
      );
    });
});

describe('the user at the far end', (test) => {
  const WAYS = [
    ['127.0.0.1', '127.0.0.1'],
    ['127.0.0.2', '127.0.0.2'],
    ...(HAS_IPV6
      ? [
          ['::1', '::1'],
          ['127.0.0.1', '::ffff:127.0.0.1'],
          ['::ffff:127.0.0.1', '127.0.0.1'],
        ]
      : []),
  ];

  test('is known by IPv4, IPv6 and mapped addresses', async () => {
    for (const [bound, dialled] of WAYS) {
      const { port, accepted, dial } = await listening(bound);
      assert.equal(await isOwnUser((await dial(dialled)).socket), true, `${dialled} to ${bound}`);
      if (!IS_ROOT) continue;
      startAs(NOBODY, `require('net').connect(${port}, '${dialled}')`);
      assert.equal(await isOwnUser(await accepted()), false, `${dialled} to ${bound}`);
    }
  });

  test('is known for each of many at once', async () => {
    const { dial } = await listening();
    const answers = [];
    for (let count = 0; count < 100; count++) answers.push(isOwnUser((await dial()).socket));
    assert.deepEqual(new Set(await Promise.all(answers)), new Set([true]));
  });

  test("is nobody once the socket is closed, though Linux then lists it as root's", async () => {
    const { client, socket } = await (await listening()).dial();
    await once(client.destroy(), 'close');
    assert.equal(await isOwnUser(socket), false);
  });
});
