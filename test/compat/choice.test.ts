import assert from 'node:assert/strict';
import { ChoiceStore } from '../../config/stores/choice-store.js';
import { formatMode } from '../../model/media.js';
import { temporaryFolder } from '../support/suite.js';
import { describeReleases, readJson } from './releases.js';
import { assertKeeps } from './shape.js';

const storeIn = (folder) => new ChoiceStore(folder, (_, message) => assert.fail(message));

describeReleases('The choice', 'state/choice.json', (test, release) => {
  const stored = release.json('state/choice.json');

  test('the devices, the quality and the gain are restored', () => {
    const { camera, microphone, quality, gain } = storeIn(release.copyOfState()).restore({});
    assert.deepEqual(
      { version: stored.version, camera, microphone, quality: formatMode(quality), gain },
      stored,
    );
  });

  test('every field is still written', async () => {
    const folder = temporaryFolder();
    const store = storeIn(folder);
    store.save(storeIn(release.copyOfState()).restore({}));
    await store.settled();
    assertKeeps(readJson(folder, 'choice.json'), stored, 'choice.json');
  });
});
