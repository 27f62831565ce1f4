// A Debian 12 in QEMU, with systemd as process 1. It can reach no network; two of its ports are on our loopback.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { output, start } from '../support/processes.js';
import { afterTest, temporaryFolder, until } from '../support/suite.js';

const READY = 'lab-ready\n';
const ENDED = /\nlab-status (\d+)\n/;

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

export class SystemdGuest {
  heard = '';

  /** The package is unpacked in it, and not yet configured. `more` are Debian's packages to install besides. */
  static async boot(packageFile, more = []) {
    const guest = new SystemdGuest();
    const folder = (guest.folder = temporaryFolder());
    await output('bash', 'test/package/make-systemd-disk', folder, packageFile, more.join());
    const [calls, pages] = await freePorts(2);
    Object.assign(guest, { address: `127.0.0.1:${calls}`, pagesPort: pages });
    const forwards = `hostfwd=tcp:127.0.0.1:${calls}-:50051,hostfwd=tcp:127.0.0.1:${pages}-:8443`;
    const server = createServer((socket) => {
      guest.shell = socket.setEncoding('utf8').on('data', (text) => (guest.heard += text));
    }).listen(join(folder, 'shell'));
    afterTest(() => server.close());
    await once(server, 'listening');
    const options = [
      '-accel tcg,thread=multi -cpu Nehalem -smp 2 -m 1536 -nodefaults -display none',
      '-kernel vmlinuz -initrd initramfs.cpio -drive file=disk.img,format=raw,if=virtio,cache=unsafe',
      `-nic user,model=virtio-net-pci,restrict=on,${forwards} -serial file:console.log`,
      '-device virtio-serial-pci -chardev socket,id=shell,path=shell -device virtserialport,chardev=shell,name=shell',
    ].flatMap((line) => line.split(' '));
    const kernel = 'console=ttyS0 quiet mitigations=off cryptomgr.notests';
    guest.qemu = start('qemu-system-x86_64', [...options, '-append', kernel], { cwd: folder });
    await guest.booted();
    return guest;
  }

  async hear(what, found) {
    const state = () =>
      `${what}:\n${this.heard}\n${readFileSync(join(this.folder, 'console.log'), 'utf8').slice(-2000)}`;
    const ask = () => {
      if (this.qemu.code !== undefined) throw new Error(`QEMU ended: ${this.qemu.stderr}`);
      return found();
    };
    const answer = await until(state, ask, 240);
    this.heard = '';
    return answer;
  }

  booted = () => this.hear('the boot', () => this.heard.includes(READY));

  async reboot() {
    this.shell.write('systemctl reboot\n');
    await this.booted();
  }

  /** Runs a script as root, with no terminal, up to its first failure. `text` is both of its outputs. */
  async attempt(script) {
    const quoted = `'${script.replaceAll("'", "'\\''")}'`;
    this.shell.write(`bash -ec ${quoted} </dev/null; printf '\\nlab-status %d\\n' $?\n`);
    const end = await this.hear(script, () => ENDED.exec(this.heard));
    return { code: Number(end[1]), text: end.input.slice(0, end.index).trim() };
  }

  async run(script) {
    const { code, text } = await this.attempt(script);
    if (code === 0) return text;
    const log = await this.attempt('journalctl --boot --lines=60 --output=short-monotonic --no-pager');
    throw new Error(`${script}\nended with ${code}:\n${text}\n${log.text}`);
  }

  /** Waits until a shell condition holds. */
  waitFor = (condition) => this.run(`until ${condition}; do ((SECONDS < 150)); sleep 0.5; done`);

  bytesOf = async (path) => Buffer.from(await this.run(`base64 ${path}`), 'base64');
}
