// A Linux host at the end of `--hid-out pipe:`, with a layout and a Caps Lock light.
import { appendFileSync, writeFileSync } from 'node:fs';
import { readFifo } from '../media/pipes.js';
import { makeFifos } from '../processes.js';
import { xkbHost } from './xkb-host.js';

export async function linuxHost(layout: string) {
  const [path] = await makeFifos('hid');
  const lights = `${path}.lights`;
  const keyboard = xkbHost(layout);
  writeFileSync(lights, Buffer.of(0));
  const host = { args: ['--hid-out', `pipe:${path}`], text: '', capsLock: false, pressCapsLock };
  function read(report): void {
    host.text += keyboard.read(report);
    if (host.capsLock === keyboard.capsLock) return;
    host.capsLock = keyboard.capsLock;
    appendFileSync(lights, Buffer.of(host.capsLock ? 2 : 0));
  }
  /** On the host's own keyboard. */
  function pressCapsLock(): void {
    read([0, 0, 57]);
    read([0, 0]);
  }
  let rest = Buffer.alloc(0);
  readFifo(path, (chunk) => {
    for (rest = Buffer.concat([rest, chunk]); rest.length >= 9; rest = rest.subarray(9))
      if (rest[0] === 0) read(rest.subarray(1, 9));
  });
  return host;
}
