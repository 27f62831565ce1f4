import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { measureOn } from '../../actors/probes/speed/measure-speed.js';
import { withExpectedDecodeCost } from '../../actors/relay/timing/expected-decode-cost.js';
import { findSpeed } from '../../cli/setup/speed.js';
import { cpuQuota } from '../../config/cores.js';
import { parseMode } from '../../config/settings/mode.js';
import { SpeedStore } from '../../config/stores/speed-store.js';
import { Capacity, USES } from '../../model/measuring/speed.js';
import { applyChanges, undoSetup } from '../../setup/carry-out.js';
import { planSetup } from '../../setup/plan.js';
import { presentSettings } from '../../setup/service-settings.js';
import { fixFor } from '../../setup/speed-advice.js';
import { speedStoreOf } from '../../setup/state-folder.js';
import { speedOf } from '../support/speeds.js';
import { describe, temporaryFolder } from '../support/suite.js';
import { computer, pi, SETTINGS, snapshot } from './computer.js';

const HD = parseMode('1280x720@30');
const FULL_HD = parseMode('1920x1080@30');
const capacityOf = (slowness, cores = 4) => new Capacity(speedOf(slowness, cores), cores);
const holding = (capacity, mode, feed = HD) => USES.filter((use) => capacity.holds(use, mode, feed));

describe('what a computer can hold', (test) => {
  test('a step that is too slow is not mended by more cores, and too few cores fail steps that are quick enough', () => {
    assert.deepEqual(holding(capacityOf(5), HD), USES);
    assert.deepEqual(holding(capacityOf(5, 64), FULL_HD), ['passthrough']);
    assert.deepEqual(holding(capacityOf(3, 1), HD), ['passthrough', 'compressed']);
    assert.deepEqual(holding(capacityOf(1, 0.2), HD), ['passthrough']);
    assert.deepEqual(holding(capacityOf(1, 0.05), HD), []);
  });

  test('a size that was not measured goes by its pixels', () => {
    for (const mode of ['320x180@30', '640x480@30', '3840x2160@30'].map(parseMode))
      assert.equal(
        Math.round(capacityOf(1).conversionUs(mode)),
        Math.round((3000 * mode.width * mode.height) / (1280 * 720)),
      );
  });

  test('the quota that counts is the one in force, and not the one that was measured under', () => {
    assert.ok(new Capacity(speedOf(1), 0.2).conversionUs(HD) > 6000 / 0.2);
    const throttled = speedOf(1, 0.2);
    for (const size of throttled.sizes) size.decode.wallUs *= 5;
    assert.equal(new Capacity(throttled, 4).conversionUs(HD), 3000);
  });

  test('a fix names the best mode that holds, and shrinks the screen last', () => {
    const fix = (capacity, use, feedMode = HD) => fixFor(capacity, use, { mode: FULL_HD, feedMode });
    assert.equal(fix(capacityOf(1), 'meeting'), undefined);
    assert.equal(fix(capacityOf(5), 'compressed'), 'Set mode = "1920x1080@20".');
    assert.equal(
      fix(capacityOf(5), 'meeting', FULL_HD),
      'Set mode = "1920x1080@20" and feed-mode = "1280x720@30".',
    );
    assert.match(fix(capacityOf(100), 'compressed'), /No smaller mode holds either/);
  });

  for (const [title, files, cores] of [
    ['no cgroup', {}, Infinity],
    ['version 2 without a quota', { cgroup: '0::/a\n', 'a/cpu.max': 'max 100000\n' }, Infinity],
    [
      'version 2, set on a parent',
      { cgroup: '0::/a/b\n', 'a/cpu.max': '5000 10000\n', 'a/b/cpu.max': '2 1\n' },
      0.5,
    ],
    [
      'a container, which sees only its own cgroup',
      { cgroup: '0::/host/path\n', 'cpu.max': '150000 100000' },
      1.5,
    ],
    [
      'version 1',
      {
        cgroup: '3:cpuset:/b\n1:cpu,cpuacct:/a\n',
        'cpu/cpu.cfs_quota_us': '-1',
        'cpu/cpu.cfs_period_us': '100000',
        'cpu/a/cpu.cfs_quota_us': '2000',
        'cpu/a/cpu.cfs_period_us': '10000',
      },
      0.2,
    ],
  ])
    test(`the quota is found with ${title}`, () => {
      const pathOf = (name) => (name === 'cgroup' ? '/proc/self/cgroup' : `/sys/fs/cgroup/${name}`);
      const root = computer(
        Object.fromEntries(Object.entries(files).map(([name, text]) => [pathOf(name), text])),
      );
      assert.equal(cpuQuota(root.folder), cores);
    });

  test('opening a codec is not timed, and a hopeless computer is spared the larger sizes', async () => {
    let nowUs = 0;
    const taking = (us, result?) => {
      let opened = false;
      return async () => {
        nowUs += opened ? us : 10 * us;
        opened = true;
        return result;
      };
    };
    const { sizes } = await measureOn({
      clock: { nowUs: () => nowUs },
      converter: { toJpeg: taking(0, new Uint8Array(1)) },
      camera: { encode: taking(0, {}) },
      screen: { encode: taking(200_000) },
      decoder: { decode: taking(50_000), toJpeg: taking(40_000) },
      carry: taking(10_000),
    });
    assert.deepEqual(
      sizes.map((size) => [
        size.width,
        ...[size.carry, size.decode, size.jpeg, size.screen].map(({ wallUs }) => wallUs),
      ]),
      [[640, 10_000, 50_000, 40_000, 200_000]],
    );
  });
});

describe('the stored speed', (test) => {
  test("a relay's forecast follows the file, and is silently none without one", async () => {
    const folder = temporaryFolder();
    const decoders = withExpectedDecodeCost({}, folder, assert.fail);
    assert.equal(decoders.expectedCostUs(HD), undefined);
    await new SpeedStore(folder).save(speedOf(20));
    assert.ok(decoders.expectedCostUs(HD) >= 60_000);
  });

  test('a file that cannot be used gives no forecast, and a warning', async () => {
    const folder = temporaryFolder();
    const store = new SpeedStore(folder);
    await store.save(speedOf(20));
    const good = JSON.parse(readFileSync(store.path, 'utf8'));
    const changes = [{ version: 2 }, { sizes: [] }, { cores: 0 }, { messageUs: -1 }, { board: 'Another' }];
    const warnings = [];
    const decoders = withExpectedDecodeCost({}, folder, (_, message) => warnings.push(message));
    for (const content of [
      '',
      'null',
      '{"version',
      Buffer.of(0xc3, 0x28),
      ...changes.map((change) => JSON.stringify({ ...good, ...change })),
    ]) {
      writeFileSync(store.path, content);
      assert.equal(decoders.expectedCostUs(HD), undefined);
    }
    rmSync(store.path);
    mkdirSync(store.path);
    assert.equal(decoders.expectedCostUs(HD), undefined);
    assert.equal(warnings.length, 10);
    assert.match(warnings[8], /another kind of computer.*doctor --speed/);
  });
});

describe('setup on a computer of a known speed', (test) => {
  function setUp(capacity, own = '') {
    const root = computer({ ...pi(), [SETTINGS]: own });
    const before = snapshot(root);
    const { changes, notes } = planSetup(root, undefined, capacity);
    assert.deepEqual(snapshot(root), before);
    applyChanges(root, changes);
    assert.deepEqual(planSetup(root, undefined, capacity).changes, []);
    const modes = ['mode', 'feed-mode'].map((key) => presentSettings(root).get(key));
    return { root, before, modes, said: notes.filter((note) => /too slow/.test(note)).join('\n') };
  }

  test('a fast one keeps the defaults', () => {
    const { modes, said } = setUp(capacityOf(1));
    assert.deepEqual([modes, said], [[undefined, undefined], '']);
  });

  test('a slow one gets a mode that holds, and an undo takes back both that and the speed', async () => {
    const { root, before, modes, said } = setUp(capacityOf(4, 1));
    assert.deepEqual(modes, ['1280x720@20', undefined]);
    assert.match(said, /too slow for 1280x720@30 compressed, so setup chooses less/);
    await speedStoreOf(root).save(speedOf(4, 1));
    undoSetup(root);
    assert.deepEqual(snapshot(root), before);
  });

  test("the host's screen counts only where there is one", () => {
    assert.deepEqual(setUp(capacityOf(3, 1), 'feed1 = "none"\n').modes, [undefined, undefined]);
    assert.deepEqual(setUp(capacityOf(3, 1), 'feed1 = "v4l2:/dev/video0"\n').modes, [
      '1280x720@20',
      undefined,
    ]);
  });

  test("the user's mode stays, with advice", () => {
    const { modes, said } = setUp(capacityOf(5), 'mode = "1920x1080@30"\n');
    assert.deepEqual(modes, ['1920x1080@30', undefined]);
    assert.equal(said, 'This computer is too slow for 1920x1080@30 compressed. Set mode = "1920x1080@20".');
  });

  test('where nothing holds, setup says so and goes on', () => {
    assert.match(setUp(capacityOf(100)).said, /No smaller mode holds either/);
  });

  test('a stored speed is used again, and an image is not measured on the computer that builds it', async () => {
    const root = computer(pi());
    assert.match((await findSpeed(root)).notes[0], /not running/);
    await speedStoreOf(root).save(speedOf(3));
    assert.deepEqual(await findSpeed(root), { speed: speedOf(3), notes: [] });
  });
});
