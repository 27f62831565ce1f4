import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { release } from 'node:os';
import { PairingStore } from '../../config/stores/pairing-store.js';
import { SERVICE, serviceVariables, SETUP_RECORD } from '../../config/service.js';
import { applyChanges, undoSetup } from '../../setup/carry-out.js';
import { enabledUnits } from '../../setup/changes.js';
import { inviteFirstBrowser } from '../../setup/first-browser.js';
import { planSetup } from '../../setup/plan.js';
import { presentSettings } from '../../setup/service-settings.js';
import { describe, temporaryFolder } from '../support/suite.js';
import { board, computer, CONFIG_TXT, controller, pi, SETTINGS, snapshot, usbVideo } from './computer.js';

const STICK = 'usb-0000_USB_Video-video-index0';
const modules = (...names) => ({
  [`/lib/modules/${release()}/modules.dep`]: names.map((name) => `kernel/${name}.ko.xz:\n`).join(''),
});

function setUp(files) {
  const root = computer(files);
  const before = snapshot(root);
  const plan = planSetup(root);
  assert.deepEqual(snapshot(root), before);
  applyChanges(root, plan.changes);
  return { root, plan, before, settings: Object.fromEntries(presentSettings(root)) };
}

describe('setup', (test) => {
  test("the settings that it makes may hold passwords, so only root and the service's group can read them", () => {
    const { root, plan } = setUp(pi());
    const { mode, gid } = statSync(root.at(SETTINGS));
    assert.deepEqual([mode & 0o777, gid], [0o640, plan.owner.gid]);
  });

  test('a blank Pi gets the overlay, the whole seat and both units; a second run nothing; and undo takes all back', () => {
    const { root, before, settings } = setUp({ ...pi('arm_boost=1\n'), ...usbVideo(STICK, 0, '534D') });
    assert.match(root.text(CONFIG_TXT), /^dtoverlay=dwc2,dr_mode=peripheral$/m);
    assert.deepEqual(settings, {
      'video-out': 'uvc',
      'audio-out': 'uac',
      'speaker-in': 'uac',
      'hid-out': 'hid',
      feed1: `v4l2:/dev/v4l/by-id/${STICK}`,
      listen: '0.0.0.0:50051',
      http: '0.0.0.0:8443',
    });
    assert.deepEqual(enabledUnits(root), ['farcam-gadget.service', 'farcam@relay.service']);
    assert.deepEqual(planSetup(root).changes, []);
    assert.equal(undoSetup(root), true);
    assert.deepEqual(snapshot(root), before);
  });

  test("a webcam, a metadata node and a Farcam gadget never become the host's screen", () => {
    const { plan, settings } = setUp({
      ...controller(),
      ...usbVideo('usb-046d_HD_Pro_Webcam_C920-video-index0', 0, '046D'),
      ...usbVideo('usb-MACROSILICON_USB_Video-video-index1', 1, '534D'),
      ...usbVideo('usb-Farcam_Capture_01-video-index0', 2, '1D6B'),
    });
    assert.equal(settings.feed1, undefined);
    assert.match(plan.notes.join(), /C920-video-index0 may be a webcam/);
  });

  test('a first browser is invited once, and its pairing outlives an undo', async () => {
    const { root, plan } = setUp(controller());
    const link = await inviteFirstBrowser(root, plan.owner, plan.invite, assert.fail);
    assert.equal(planSetup(root).invite, undefined);
    undoSetup(root);
    const store = new PairingStore(root.at(SERVICE.stateDir));
    await store.redeem(link.split('#invite=')[1]);
    assert.deepEqual(
      store.grants().map(({ kind, input }) => [kind, input]),
      [['browser', true]],
    );
  });

  test("behind a proxy, the first browser's link is the public one", async () => {
    const { root, plan } = setUp({ ...controller(), [SETTINGS]: 'public-url = "https://pi.example.org"\n' });
    const link = await inviteFirstBrowser(root, plan.owner, plan.invite, assert.fail);
    assert.match(link, /^https:\/\/pi\.example\.org\/send#invite=/);
  });

  test('a unit that the user had enabled stays enabled, and stages get no second relay', () => {
    const wants = '/etc/systemd/system/multi-user.target.wants';
    const units = ['farcam-gadget.service', 'farcam-stage@epoch-clock.service'];
    const { root } = setUp({
      ...controller(),
      ...Object.fromEntries(units.map((unit) => [`${wants}/${unit}`, { link: 'x' }])),
    });
    assert.deepEqual(enabledUnits(root), units);
    undoSetup(root);
    assert.deepEqual(enabledUnits(root), units);
  });

  test('legacy gadgets are kept from loading, and the user is told', () => {
    const { root, plan } = setUp({
      ...pi(),
      ...controller('g_ether'),
      '/boot/firmware/cmdline.txt': 'rootwait modules-load=dwc2,g_ether quiet',
      '/etc/modules': '# g_midi\ng-serial\r\n',
    });
    assert.deepEqual(root.text('/etc/modprobe.d/farcam.conf').match(/^blacklist.*/gm), [
      'blacklist g_ether',
      'blacklist g_serial',
    ]);
    assert.match(plan.notes.join(), /If you log in through that USB cable/);
    assert.equal(plan.controller, 'unavailable');
  });

  test('a PC and a Pi 3 B get virtual devices, and no overlay or gadget', () => {
    for (const files of [{}, pi('', '3 Model B Plus Rev 1.3')]) {
      const { root, settings, before } = setUp({ ...files, ...modules('v4l2loopback', 'snd-aloop') });
      assert.deepEqual([settings['video-out'], settings['hid-out']], ['v4l2:/dev/video50', undefined]);
      assert.match(root.text('/etc/modprobe.d/farcam.conf'), /v4l2loopback exclusive_caps=1 video_nr=50/);
      assert.match(root.text('/etc/modules-load.d/farcam.conf'), /^v4l2loopback\nsnd-aloop$/m);
      assert.deepEqual([root.text(CONFIG_TXT), enabledUnits(root)], ['', ['farcam@relay.service']]);
      assert.equal(undoSetup(root), false);
      assert.deepEqual(snapshot(root), before);
    }
  });

  test('what stands in the way is named, with its fix, before anything changes', () => {
    for (const [files, message] of [
      [modules('snd-aloop'), /lacks v4l2loopback\. Run "sudo apt install v4l2loopback-dkms/],
      [{ ...pi(), '/etc/passwd': '' }, /needs Farcam's Debian package/],
      [board('Raspberry Pi Zero 2 W Rev 1.0'), /Mount the boot partition/],
      [{ ...pi(), [SETTINGS]: 'mode = 1280x720' }, /line 1: text must be in quotes/],
      [{ ...pi(), [SETTINGS]: 'http = "8443"' }, /"http" in .* the host is missing/],
      [{ ...pi(), [SETUP_RECORD]: '{"version":2}' }, /from a newer Farcam/],
      [{ ...pi(), '/etc/systemd/system/farcam@relay.service': { link: '/dev/null' } }, /is masked/],
    ])
      assert.throws(() => planSetup(computer(files)), message);
  });

  test('a change that fails is not recorded, and those before it can be undone', () => {
    const root = computer({ ...pi('include usb.txt\n'), '/boot/firmware/usb.txt': 'otg_mode=1\n' });
    const { changes } = planSetup(root);
    writeFileSync(root.at('/boot/firmware/usb.txt'), 'arm_boost=1\n');
    const before = snapshot(root);
    assert.throws(() => applyChanges(root, changes), /usb\.txt: it was changed meanwhile/);
    assert.deepEqual(JSON.parse(root.text(SETUP_RECORD)), { version: 2, changes: [changes[0]] });
    undoSetup(root);
    assert.deepEqual(snapshot(root), before);
  });

  test("commands mean the service's files, which the units name too, unless the user has their own", () => {
    const env = { XDG_CONFIG_HOME: temporaryFolder(), XDG_STATE_HOME: temporaryFolder() };
    const unit = readFileSync('config/deploy/farcam@.service', 'utf8');
    for (const pair of Object.entries(serviceVariables({}, env)))
      assert.ok(unit.includes(`${pair.join('=')} `));
    assert.deepEqual(Object.keys(serviceVariables({}, env)), ['FARCAM_CONFIG', 'FARCAM_STATE_DIR']);
    assert.deepEqual(serviceVariables({ config: 'mine.toml' }, env), {});
    assert.deepEqual(serviceVariables({}, { ...env, FARCAM_CONFIG: 'mine.toml' }), {});
    assert.deepEqual(Object.keys(serviceVariables({}, { ...env, FARCAM_STATE_DIR: 'mine' })), [
      'FARCAM_CONFIG',
    ]);
    mkdirSync(`${env.XDG_STATE_HOME}/farcam/pairing`, { recursive: true });
    assert.deepEqual(Object.keys(serviceVariables({}, env)), ['FARCAM_CONFIG']);
    mkdirSync(`${env.XDG_CONFIG_HOME}/farcam`);
    writeFileSync(`${env.XDG_CONFIG_HOME}/farcam/settings.toml`, '');
    assert.deepEqual(serviceVariables({}, env), {});
  });
});
