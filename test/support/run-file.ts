// The child process of run-in-parallel.ts. It runs each test file that its parent names, and reports the counts.
import { once } from 'node:events';
import { run } from 'uvu/run';

// The parent was killed outright, so nobody else will end this group of processes.
process.on('disconnect', () => process.kill(-process.pid, 'SIGKILL'));

const flushed = (stream) => new Promise((done) => stream.write('', done));

for (;;) {
  process.channel.ref();
  const [file] = await once(process, 'message');
  // A file that waits for what can never come should end, and not be kept alive by the channel.
  process.channel.unref();
  await run([{ name: null, file }]);
  globalThis.UVU_QUEUE.length = 0;
  // uvu would start by itself if it were loaded any earlier.
  const { tally } = await import('./suite.js');
  await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
  process.send(tally);
  Object.assign(tally, { passed: 0, failed: 0 });
}
