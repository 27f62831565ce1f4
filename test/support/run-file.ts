// The child process of run-in-parallel.ts. It runs one test file, and reports the counts to its parent.
import { resolve } from 'node:path';
import { run } from 'uvu/run';

const [path] = process.argv.slice(2);

// The parent was killed outright, so nobody else will end this group of processes.
process.on('disconnect', () => process.kill(-process.pid, 'SIGKILL'));
// A file that waits for what can never come should end, and not be kept alive by the channel.
process.channel.unref();

await run([{ name: null, file: resolve(path) }]);
// uvu would start by itself if it were loaded any earlier.
const { tally } = await import('./suite.js');
const flushed = (stream) => new Promise((done) => stream.write('', done));
await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
process.send(tally, () => process.exit());
