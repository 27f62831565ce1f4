import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import * as assert from 'uvu/assert';
import { runTimeDependencies } from '../../packaging/dependencies.js';
import { download } from '../../packaging/download.js';
import { filesIn } from '../../packaging/files.js';
import { finished, output, start } from '../support/processes.js';
import { describe, temporaryFolder } from '../support/suite.js';
import { packageFile, unpacked } from './built.js';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));
const LOCK = readJson('package-lock.json');

for (const [architecture, machine] of Object.entries({ amd64: 'x86-64', arm64: 'ARM aarch64' })) {
  describe(`The ${architecture} package`, (test) => {
    const tree = test.sharing(async () => {
      const root = await unpacked(architecture);
      const home = join(root, 'usr/lib/farcam');
      const files = filesIn(home);
      const packages = files.flatMap(
        (path) => /^(.*node_modules\/(?:@[^/]+\/)?[^/]+)\/package\.json$/.exec(path)?.[1] ?? [],
      );
      return { root, home, files, packages };
    });

    test('holds binaries only for its own processor, Linux and glibc', async () => {
      const others = tree.files.filter((path) => !/\.([cm]?js|json)$/.test(path));
      const kinds = await output('env', '--chdir', tree.home, 'file', '--no-pad', ...others);
      const binaries = kinds.split('\n').filter((line) => /: (ELF|Mach-O|PE32|WebAssembly)/.test(line));
      assert.ok(binaries.some((line) => line.startsWith('bin/node:')));
      for (const line of binaries) {
        assert.match(line, new RegExp(`: ELF 64-bit .*, ${machine},`));
        assert.not.match(
          await output('readelf', '--dynamic', join(tree.home, line.split(':')[0])),
          /musl|\[libc\.so\]/,
        );
      }
    });

    test('holds the locked version of each dependency, and no tool, type, map or document', () => {
      for (const name of Object.keys(LOCK.packages[''].dependencies))
        assert.ok(tree.packages.includes(`node_modules/${name}`), name);
      for (const path of tree.packages) {
        assert.is(readJson(join(tree.home, path, 'package.json')).version, LOCK.packages[path].version, path);
        assert.not.ok(LOCK.packages[path].dev, path);
      }
      assert.equal(
        tree.files.filter((path) => /\.(ts|map|md|h)$/.test(path)),
        [],
      );
    });

    test('has a notice for Node, FFmpeg, libvips and each dependency', () => {
      const notices = String(
        gunzipSync(readFileSync(join(tree.root, 'usr/share/doc/farcam/third-party-notices.gz'))),
      );
      assert.match(notices, 'Copyright Node.js contributors');
      assert.match(notices, /^FFmpeg, inside .*GPL-3/m);
      assert.match(notices, /^\| libvips +\| LGPL/m);
      for (const path of tree.packages) {
        const { name, version } = readJson(join(tree.home, path, 'package.json'));
        assert.ok(notices.includes(`\n${name} ${version} (`), name);
      }
    });

    test('has each unit and udev rule where the system looks', () => {
      const folders = { service: 'systemd/system', target: 'systemd/system', rules: 'udev/rules.d' };
      for (const name of filesIn('config/deploy')) {
        assert.ok(existsSync(join(tree.home, 'config/deploy', name)), name);
        const folder = folders[name.split('.').at(-1)];
        if (folder) assert.ok(existsSync(join(tree.root, 'usr/lib', folder, basename(name))), name);
      }
    });
  });
}

describe('Building', (test) => {
  const build = (...args) => finished(start(process.execPath, ['packaging/build.js', ...args]));

  test('gives the same bytes again', async () => {
    const out = temporaryFolder();
    assert.is((await build('--fast', '--out', out, 'arm64')).code, 0);
    const names = readdirSync(out);
    assert.is(names.length, 1);
    await output('cmp', join(out, names[0]), packageFile('arm64'));
  });

  test('refuses an unknown architecture, and names the known ones', async () => {
    const { code, stderr } = await build('armhf');
    assert.is(code, 2);
    assert.match(stderr, 'arm64, amd64');
  });

  test('refuses a download that does not match its hash', () => {
    const { version, integrity } = LOCK.packages['node_modules/fastest-levenshtein'];
    const wanted = { name: 'fastest-levenshtein', version, integrity };
    assert.ok(existsSync(download('hash-test', [wanted])(wanted)));
    assert.throws(() =>
      download('hash-test', [{ ...wanted, integrity: LOCK.packages['node_modules/ws'].integrity }]),
    );
  });

  test("takes a new dependency's binary for the one platform, and its own version of a shared package", () => {
    const packages = {
      '': { dependencies: { rtc: '1', shared: '2' } },
      'node_modules/rtc': {
        dependencies: { shared: '1' },
        optionalDependencies: {
          'rtc-arm': '1',
          'rtc-musl': '1',
          'rtc-mac': '1',
          'rtc-x64': '1',
          absent: '1',
        },
      },
      'node_modules/rtc/node_modules/shared': {},
      'node_modules/rtc-arm': { os: ['linux'], cpu: ['arm64'], libc: ['glibc'] },
      'node_modules/rtc-musl': { os: ['linux'], cpu: ['arm64'], libc: ['musl'] },
      'node_modules/rtc-mac': { os: ['!linux'], cpu: ['arm64'] },
      'node_modules/rtc-x64': { os: ['linux'], cpu: ['x64'] },
      'node_modules/shared': {},
      'node_modules/tool': { dev: true },
    };
    assert.equal(
      runTimeDependencies({ packages }, 'arm64').map(({ path }) => path.slice('node_modules/'.length)),
      ['rtc', 'rtc-arm', 'rtc/node_modules/shared', 'shared'],
    );
  });
});
