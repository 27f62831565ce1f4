import assert from 'node:assert/strict';
import { PROTOCOL_VERSION } from '../../../../model/link.js';
import { seatCall } from '../../../simulator/seat.js';
import { describe } from '../../../support/suite.js';

describe('A seat between two protocol versions', (test) => {
  for (const [step, end] of [
    [-1, 'relay'],
    [1, 'client'],
  ]) {
    test(`is given up, with word to upgrade the ${end}`, async () => {
      const call = await seatCall({ idleSinks: true });
      const { network } = call.seat;
      const { accept } = network;
      const protocolVersion = PROTOCOL_VERSION + step;
      network.accept = (link) =>
        accept({ ...link, send: (event) => link.send({ ...event, protocolVersion }) });
      const sender = call.seat.open('input');
      const asked = assert.rejects(sender.commands.ask('layout'), new RegExp(`Upgrade the ${end}`));
      await call.run(1);
      await asked;
      assert.equal(sender.connection.state.link, 'refused');
    });
  }
});
