// From the package to a call, under real systemd. The tests are steps: each goes on from where the last one ended.
// The guest's kernel is the USB host too. Only its model's name and its config.txt are a Raspberry Pi's.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { Mosaic } from '../../media/jpeg/mosaic.js';
import { frameReader, nowUs, pace, writeFifo } from '../support/media/pipes.js';
import { makeFifos, runFarcam, startSender } from '../support/processes.js';
import { openSeat } from '../support/host/seat.js';
import { numbered, numberOf, positionSound, readPosition } from '../support/media/signal.js';
import { describe, until } from '../support/suite.js';
import { packageFile } from './built.js';
import { SystemdGuest } from './systemd-guest.js';

const STEP_SECONDS = 600;
const CONFIG_TXT = 'dtparam=audio=on\n[cm4]\notg_mode=1\n[pi4]\ndtoverlay=dwc2,dr_mode=host\n';
/** The guest is too slow for 720p, or to keep 40 ms of sound filled. vivid will be the capture stick. */
const OWN_SETTINGS = `# Mine
mode = "640x360@15"
audio-latency-ms = 200
audio-buffer-ms = 500
feed1 = "v4l2:/dev/video20"
feed-mode = "320x180@5"
`;
const HOST_CAMERA = '/dev/v4l/by-id/usb-Farcam*-video-index0';
const HOST_KEYBOARD = '/dev/input/by-id/usb-Farcam*-event-kbd';
const HOST_SEES_ALL = `test -c ${HOST_CAMERA} && test -c ${HOST_KEYBOARD} && test -e /proc/asound/Farcam/pcm0c`;
const FILES =
  "find /boot /etc -type f,l -printf '%p %m %l\\n' | sort | sha256sum; cat /boot/firmware/* /etc/farcam/*";
const REMAINS = `ls /sys/kernel/config/usb_gadget; find /etc/systemd -name 'farcam*'
  systemctl list-units --no-legend --type=service 'farcam*'; ls -d /sys/bus/usb/devices/1-1 2>/dev/null || true`;

const assertRising = (values) =>
  assert.ok(
    values.length > 1 &&
      values.every((value, at) => at === 0 || value >= values[at - 1]) &&
      values.at(-1) > values[0],
    `${values}`,
  );

async function startCall(guest, credential) {
  const [camera, mic] = await makeFifos('camera', 'mic');
  const sources = ['--camera', `pipe:${camera}`, '--mic', `pipe:${mic}`, '--codec', 'mjpeg'];
  const sender = startSender(guest, [...sources, '--credential', credential]);
  const [frames, sound] = await Promise.all([writeFifo(camera), writeFifo(mic)]);
  const jpeg = new Mosaic({ width: 640, height: 360 }).toJpeg();
  pace(nowUs(), 100_000, (id) => frames.write(numbered(jpeg, id)));
  pace(nowUs(), 40_000, (block) => sound.write(positionSound(block * 1920, 1920)));
  return sender;
}

/** The numbers of the caller's frames among those that the host captures. */
async function hostFrames(guest) {
  await guest.run(`v4l2-ctl -d ${HOST_CAMERA} --stream-mmap --stream-count=40 --stream-to=/run/frames`);
  const numbers = [];
  frameReader((frame) => numbers.push(numberOf(frame)))(await guest.bytesOf('/run/frames'));
  return numbers.filter((number) => number !== undefined);
}

/** The caller's position in each 10 ms that the host records. */
async function hostSound(guest) {
  await guest.run(
    'arecord -q -D hw:Farcam -t raw -f S16_LE -r 48000 -c 2 --buffer-time 500000 -d 3 /run/sound',
  );
  const values = new Int16Array(new Uint8Array(await guest.bytesOf('/run/sound')).buffer);
  const blocks = Array.from({ length: Math.floor(values.length / 960) }, (_, at) =>
    values.subarray(at * 960),
  );
  return blocks.map(readPosition).filter((position) => position !== undefined);
}

describe('the package under systemd', (test) => {
  const guest = test.sharing(() => SystemdGuest.boot(packageFile('amd64')));
  const step = (title, body) => test(title, body, STEP_SECONDS);
  const property = (unit, name) => guest.run(`systemctl show --value --property=${name} ${unit}`);
  let filesBefore;
  let link;
  let credential;

  step('it installs where there is no Node, and starts nothing', async () => {
    assert.equal(await guest.run('cat /proc/1/comm; ! command -v node nodejs'), 'systemd');
    await guest.run(`dpkg --configure farcam
      mkdir -p /etc/farcam /boot/firmware
      printf '${CONFIG_TXT}' >/boot/firmware/config.txt
      printf '${OWN_SETTINGS}' >/etc/farcam/settings.toml
      mount -t tmpfs board /sys/firmware
      mkdir -p /sys/firmware/devicetree/base
      printf 'Raspberry Pi 4 Model B Rev 1.4\\0' >/sys/firmware/devicetree/base/model
      echo g_ether >/etc/modules-load.d/usb-gadget.conf`);
    assert.equal(await guest.run("systemctl list-units --no-legend 'farcam*'"), '');
    filesBefore = await guest.run(FILES);
  });

  // Measuring the speed of an emulated processor would take long, and say nothing.
  step('setup changes nothing without a yes', async () => {
    const unasked = await guest.attempt('farcam setup --skip-speed');
    assert.equal(unasked.code, 2);
    assert.match(unasked.text, /\+ dtoverlay=dwc2,dr_mode=peripheral[^]*no terminal.*--yes/);
    const declined = await guest.attempt("echo n | script -qec 'farcam setup --skip-speed' /dev/null");
    assert.equal(declined.code, 1);
    assert.match(declined.text, /Go ahead\?[^]*Nothing was changed/);
    assert.match(await guest.run('farcam setup --dry-run --skip-speed --yes'), /Enable farcam@relay/);
    assert.equal(await guest.run(FILES), filesBefore);
  });

  step('setup prints a link and its QR code, and asks for a reboot', async () => {
    const said = await guest.run('umask 077; farcam setup --skip-speed --yes');
    link = new URL(/^https:\S+/m.exec(said)[0]);
    assert.equal(link.host, '10.0.2.15:8443');
    assert.match(said, /[▀▄█]{10}[^]*USB-C port[^]*A reboot is needed/);
  });

  step(
    'after the reboot the controller comes late, and the host sees camera, microphone and keyboard',
    async () => {
      await guest.reboot();
      await guest.waitFor('(($(systemctl show --value --property=NRestarts farcam-gadget) >= 2))');
      assert.equal(await guest.run("ls /sys/class/udc; grep '^g_ether' /proc/modules || true"), '');
      await guest.run('modprobe dummy_hcd_iso');
      await guest.waitFor(HOST_SEES_ALL);
      assert.equal(
        await guest.run('stat -c %U /proc/$(systemctl show --value --property=MainPID farcam@relay)'),
        'farcam',
      );
    },
  );

  step('the link from before the reboot pairs a browser with input', async () => {
    await guest.waitFor("journalctl --boot --unit=farcam@relay --grep='Browsers join' --quiet");
    const ca = await guest.run('cat /var/lib/farcam/pairing/browser-ca.pem');
    const headers = { host: link.host, authorization: `Bearer ${link.hash.replace('#invite=', '')}` };
    const target = { host: '127.0.0.1', port: guest.pagesPort, path: '/send/session', method: 'POST' };
    const [response] = await once(
      request({ ...target, headers, ca, servername: 'localhost' }).end(),
      'response',
    );
    const { name, input, hid } = await json(response);
    assert.deepEqual({ name, input, hid }, { name: 'browser', input: true, hid: true });
  });

  step('a client that root pairs with no flags is seen and heard by the host', async () => {
    await guest.run('cd /root; farcam pair laptop --allow-input');
    credential = join(guest.folder, 'laptop.farcam.json');
    writeFileSync(credential, await guest.bytesOf('/root/laptop.farcam.json'));
    const sender = await startCall(guest, credential);
    const enough = (count, read) =>
      until(
        () => `the call:\n${sender.stderr}`,
        async () => {
          const values = await read(guest);
          return new Set(values).size >= count && values;
        },
        120,
      );
    assertRising(await enough(10, hostFrames));
    assertRising(await enough(100, hostSound));
  });

  step('it types on the host', async () => {
    await guest.run(`cat ${HOST_KEYBOARD} >/run/keys 2>&1 &`);
    const paste = await runFarcam([
      'paste',
      'q',
      '--layout',
      'us',
      '--to',
      guest.address,
      '--credential',
      credential,
    ]);
    assert.equal(paste.code, 0, paste.stderr);
    // An input event ends with its type, code and value: a key, Q, pressed.
    const pressed = Buffer.of(1, 0, 16, 0, 1, 0, 0, 0);
    await until('the key', async () => (await guest.bytesOf('/run/keys')).includes(pressed));
  });

  step('a capture stick that comes late is shown, with no restart', async () => {
    const pid = await property('farcam@relay', 'MainPID');
    await guest.run('modprobe vivid n_devs=1 node_types=1 vid_cap_nr=20');
    const viewer = await openSeat(guest, 'feed-1', credential);
    let frames = 0;
    viewer.media$.subscribe(() => frames++);
    await until(
      () => `frames: ${JSON.stringify(viewer.notice)}`,
      () => frames >= 2,
      120,
    );
    assert.equal(await property('farcam@relay', 'MainPID'), pid);
  });

  step('a second setup changes and restarts nothing, and doctor checks the service', async () => {
    const state = `${FILES}; ls /var/lib/farcam/pairing/grants; systemctl show --property=MainPID farcam@relay`;
    const before = await guest.run(state);
    assert.match(
      await guest.run('farcam setup --skip-speed'),
      /Nothing needs to change[^]*no reboot is needed/,
    );
    assert.equal(await guest.run(state), before);
    assert.match(await guest.run('farcam doctor'), /ok +video-out +the gadget/);
  });

  step('the hid stage starts from its unit, beside a stage with the same settings', async () => {
    await guest.run('systemctl stop farcam@relay; systemctl start farcam-stage@hid farcam-stage@healer');
    for (const stages of ['epoch-clock, hid', 'healer'])
      await guest.waitFor(`journalctl --boot --unit='farcam-stage@*' --grep='Running ${stages} of' --quiet`);
    await guest.run("systemctl stop 'farcam-stage@*'");
  });

  step('after many quick kills the relay runs', async () => {
    await guest.run('systemctl start farcam@relay');
    await guest.run(`for kill in {1..12}; do
      until pid=$(systemctl show --value --property=MainPID farcam@relay); ((pid > 0 && pid != last)); do
        ((SECONDS < 120))
      done
      kill -9 $pid; last=$pid
    done`);
    await guest.waitFor(HOST_SEES_ALL);
    assert.ok(Number(await property('farcam@relay', 'NRestarts')) >= 12);
    assert.equal(await property('farcam@relay', 'ActiveState'), 'active');
  });

  step('undo stops the relay before the gadget, and leaves only the pairings', async () => {
    assert.match(await guest.run('farcam setup --undo --yes'), /Undone\. A reboot is needed/);
    assert.equal(await guest.run(REMAINS), '');
    assert.equal(await guest.run(FILES), filesBefore);
    assert.match(await guest.run('cat /var/lib/farcam/pairing/grants/*'), /"laptop"/);
    const log = await guest.run("journalctl --boot --output=cat _PID=1 | grep -E '^Stop.* farcam' | tail -4");
    assert.match(log, /Stopped farcam@relay.*\nStopping farcam-gadget/);
  });

  step('with no controller, setup makes a virtual camera and microphone at once', async () => {
    const said = await guest.run('modprobe -r dummy_hcd_iso; farcam setup --skip-speed --yes');
    assert.match(said, /are virtual[^]*no reboot is needed/);
    // With exclusive_caps, it can be captured from only while the relay plays into it.
    await guest.waitFor("v4l2-ctl -d /dev/video50 --info | grep -A2 'Device Caps' | grep -q 'Video Capture'");
    await guest.waitFor('grep -q RUNNING /proc/asound/Loopback/pcm0p/sub0/status');
    await guest.run('farcam setup --undo --yes');
    assert.equal(await guest.run(FILES), filesBefore);
  });

  step(
    'with a controller, setup needs no reboot, an upgrade restarts, and removal leaves no unit or gadget',
    async () => {
      const said = await guest.run(
        'rm /etc/modules-load.d/usb-gadget.conf; modprobe dummy_hcd_iso; farcam setup --skip-speed --yes',
      );
      assert.match(said, /no reboot is needed/);
      await guest.waitFor(HOST_SEES_ALL);
      const pid = await property('farcam@relay', 'MainPID');
      await guest.run('/var/lib/dpkg/info/farcam.postinst configure 0.0.1');
      await guest.waitFor(
        'systemctl --quiet is-active farcam-gadget && systemctl --quiet is-active farcam@relay',
      );
      assert.notEqual(await property('farcam@relay', 'MainPID'), pid);
      await guest.run('dpkg --remove farcam');
      assert.equal(await guest.run(REMAINS), '');
      assert.match(
        await guest.run('cat /etc/farcam/settings.toml /var/lib/farcam/pairing/grants/*'),
        /# Mine[^]*"laptop"/,
      );
    },
  );
});
