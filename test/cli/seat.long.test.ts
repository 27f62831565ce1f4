import assert from 'node:assert/strict';
import { runFarcam, startRelay } from '../support/processes.js';
import { hidPipe, openSeat, pairSeat } from '../support/seat.js';
import { describe, until } from '../support/suite.js';

describe('the seat between real processes', (test) => {
  test('without TLS nobody types, and revoking a credential lets go of its key', async () => {
    const { home, typist } = await pairSeat();
    const hid = await hidPipe();
    assert.match(
      (await openSeat(await startRelay(hid.args), 'input')).connection.state.reason,
      /--allow-input/,
    );
    const input = await openSeat(await startRelay(['--tls', ...hid.args], { home }), 'input', typist);
    input.send({ kind: 'key', code: 4, down: true });
    await until('the key', hid.held);
    await runFarcam(['pair', 'typist', '--revoke'], { home });
    await until('its release', () => !hid.held() && input.connection.state.link === 'refused');
  });
});
