import assert from 'node:assert/strict';
import { createProgram } from '../../dist/cli/program.js';
import { commandTree } from './command-tree.js';
import { describeReleases } from './releases.js';
import { assertKeeps } from './shape.js';

describeReleases('The command line', 'surface/commands.json', (test, release) => {
  const released = Object.entries(release.json('surface/commands.json'));
  const today = commandTree(createProgram());

  test('every command is there under each of its names', () => {
    for (const [name, { aliases }] of released) {
      assert.ok(today[name], `"${name}" is gone`);
      for (const alias of aliases)
        assert.ok(today[name].aliases.includes(alias), `"${name}" lost "${alias}"`);
    }
  });

  test('every flag is there, and takes a value if it did', () => {
    for (const [name, { flags }] of released) assertKeeps(today[name]?.flags, flags, name);
  });

  test('every argument keeps its place, and none is newly required', () => {
    for (const [name, { arguments: before }] of released) {
      const now = today[name]?.arguments ?? [];
      for (const [at, { name: argument, variadic }] of before.entries())
        assertKeeps(now[at], { name: argument, variadic }, `${name}, argument ${at + 1}`);
      const newlyRequired = now.filter(({ required }, at) => required && !before[at]?.required);
      assert.deepEqual(newlyRequired, [], `"${name}" needs more arguments than it did`);
    }
  });
});
