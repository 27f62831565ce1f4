import assert from 'node:assert/strict';
import { runFarcam, startRelay } from '../../support/processes.js';
import { hidPipe, openSeat, pairSeat } from '../../support/host/seat.js';
import { describe, until } from '../../support/suite.js';

describe('the seat between real processes', (test) => {
  test('without TLS nobody types, and revoking a credential lets go of its keys', async () => {
    const { home, typist } = await pairSeat();
    const hid = await hidPipe();
    assert.match(
      (await openSeat(await startRelay(hid.args), 'input')).connection.state.reason,
      /--allow-input/,
    );
    const input = await openSeat(await startRelay(['--tls', ...hid.args], { home }), 'input', typist);
    for (const code of [225, 4]) input.send({ kind: 'key', code, down: true });
    await until('the keys', () => hid.keyboard.at(-1)?.[2] === 4);
    await runFarcam(['pair', 'typist', '--revoke'], { home });
    await until('the refusal', () => input.connection.state.link === 'refused');
    // A session that had only lost its stream would keep Shift down for 6 s.
    await until('their release', () => !hid.held(), 4);
  });
});
