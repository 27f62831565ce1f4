import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { describe } from '../../support/suite.js';
import { recordingCall, sidecarOf } from './recording-call.js';

describe('recordings', (test) => {
  test('rapid stops and starts give each recording its own sidecar, and a discard leaves nothing', async () => {
    const { ask, folder } = await recordingCall();
    const commands = Array.from({ length: 12 }, (_, turn) => [
      'record-start',
      turn % 3 ? 'record-stop' : 'record-discard',
    ]).flat();
    const replies = await Promise.all(commands.map(ask));
    assert.deepEqual(
      replies.filter(({ ok }) => !ok),
      [],
    );
    const kept = replies.filter((_, at) => commands[at] === 'record-stop');
    assert.deepEqual(
      readdirSync(folder).sort(),
      kept.flatMap(({ id }) => [`${id}.mkv`, `${id}.timing.json`]).sort(),
    );
    for (const { id, path } of kept) assert.equal(sidecarOf(path).recording, id);
  });
});
