import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterTest, describe, until } from '../../support/suite.js';
import { connect } from '../../../transport/tunnel/dialer.js';

describe("a gateway's refusal of a WebSocket", (test) => {
  for (const [status, cause] of [
    [429, /too many tries/],
    [503, /lost its broker/],
    [404, /Check --to.*404/],
  ]) {
    test(`${status} is explained by its status`, async () => {
      const server = createServer((_, response) => response.writeHead(status).end()).listen(0, '127.0.0.1');
      afterTest(() => server.close());
      await once(server, 'listening');
      let told;
      connect(`ws://127.0.0.1:${server.address().port}`, { closed: (why) => (told = why) });
      assert.match(await until('the socket to close', () => told), cause);
    });
  }
});
