import assert from 'node:assert/strict';
import { startMjpegSender } from '../support/callers/calls.js';
import { startBrowser } from '../support/browsers/chromium.js';
import { startFirefox } from '../support/browsers/firefox.js';
import { bareClient, startBroker } from '../support/servers/nats-server.js';
import { cameraJpeg } from '../support/media/pictures.js';
import { farcam, startRelay } from '../support/processes.js';
import { smallDisk } from '../support/small-disk.js';
import { afterTest, describe, until } from '../support/suite.js';
import { inspectorOf } from '../support/web.js';

const SMALL = ['--mode', '160x90@5'];
const MARKUP = '<img src=x onerror=alert(1)>';

async function startFleet() {
  const broker = await startBroker();
  const nats = await bareClient(broker);
  const onNats = ['--nats', broker.url];
  return {
    nats,
    url: await inspectorOf(farcam(['inspect', ...onNats])),
    relay: (name, ...args) => startRelay([...onNats, ...SMALL, '--name', name, ...args]),
    sender: (relay, ...args) => startMjpegSender(relay, [...onNats, ...args]),
    /** A service whose statistics and replies the test writes. `asked` lists the commands that it got. */
    standIn(name, status, replies = {}) {
      const service = {
        asked: [],
        status: { role: 'relay', health: 'flowing', detail: `This is ${name}.`, ...status },
        count: (command) => service.asked.filter((each) => each === command).length,
      };
      const publishing = setInterval(
        () => nats.connection.publish(`farcam.${name}.stats`, JSON.stringify(service.status)),
        100,
      );
      afterTest(() => clearInterval(publishing));
      async function answer(message) {
        const command = message.subject.split('.').at(-1);
        service.asked.push(command);
        const reply = await (replies[command]?.() ?? service.status);
        message.respond(JSON.stringify({ ok: true, ...reply }));
      }
      nats.connection.subscribe(`farcam.${name}.ctl.*`, { callback: (_, message) => void answer(message) });
      return service;
    },
  };
}

/** A reply that the test lets go when it chooses. */
function held() {
  let release;
  const reply = new Promise((resolve) => (release = resolve));
  return { reply: () => reply, release };
}

/** Waits for three more rounds of the level meter, which take longer than one of the picture. */
async function pollsPass(service) {
  const before = service.count('status');
  await until('the page to poll', () => service.count('status') > before + 2);
}

const picture = async () => ({ jpeg: Buffer.from(await cameraJpeg(64, 36)).toString('base64') });
const hasPicture = () => document.querySelector('#preview').hasAttribute('src');

describe('the inspector of several relays', (test) => {
  const site = test.sharing(async () => ({ browser: await startBrowser() }));

  async function open(url) {
    const page = await site.browser.open(url);
    afterTest(() => page.close());
    page.choose = (name) => page.selectOption('#service', `relay ${name}`);
    page.shows = (selector, text) => page.locator(selector).filter({ hasText: text }).waitFor();
    return page;
  }

  test("mutes only a relay's own caller, whatever the callers are named", async () => {
    const { nats, url, relay, sender } = await startFleet();
    const [office, studio] = await Promise.all([relay('office'), relay('studio')]);
    const first = sender(office);
    await until('the first client', () => nats.ask('client', 'status'));
    await sender(studio).prints(/takes no commands meanwhile/);
    const microphoneAt = async (name) => (await nats.ask(name, 'status')).client_stages.capture ?? '';
    const page = await open(url);
    await page.choose('studio');
    await page.shows('#no-caller', '"client" cannot be commanded from here');
    for (const id of ['#mute', '#pause', '#camera', '#mic']) assert.equal(await page.isDisabled(id), true);

    await page.choose('office');
    await page.click('#pause');
    await page.waitForSelector('#pause[aria-pressed=true]');
    assert.equal((await nats.ask('client', 'status')).relay, 'office');

    // The name passes to the other caller.
    await first.stop();
    await page.shows('#no-caller', 'Nobody is calling');
    await page.choose('studio');
    await page.click('#mute');
    await until("studio's caller to be muted", async () => /sound\.muted/.test(await microphoneAt('studio')));
    assert.equal((await nats.ask('client', 'status')).camera_paused, false);
  });

  test('finds a caller that the relay knows by another name, and believes no borrowed tag', async () => {
    const { url, standIn } = await startFleet();
    standIn('office', { client: 'ada', client_tag: 'a' });
    standIn('thief', { client: 'laptop', client_tag: 'a' });
    const namesake = standIn('ada', { role: 'client', relay: 'office', client_tag: 'b' });
    const status = { role: 'client', relay: 'office', client_tag: 'a' };
    const replies = {};
    const caller = standIn('laptop', status, replies);
    const page = await open(url);
    await page.choose('office');
    await page.click('#mute');
    await until('the mute', () => caller.count('mute') === 1);
    await page.choose('thief');
    assert.equal(await page.isDisabled('#mute'), true);

    // Another client answers to the name before the statistics say so.
    replies.status = () => ({ ...status, client_tag: 'c' });
    await page.choose('office');
    await page.click('#mute');
    await page.shows('#outcome', 'Another client is named "laptop" now');
    assert.deepEqual([caller.count('mute'), namesake.asked], [1, []]);
  });

  test("shows nothing of one relay beside another's name, however late its replies come", async () => {
    const { url, standIn } = await startFleet();
    const late = held();
    const stop = held();
    let preview = picture;
    const recording = { path: '/office.mkv' };
    const office = standIn('office', { recording }, { preview: () => preview(), 'record-stop': stop.reply });
    const refuse = () => ({ ok: false, error: `Not for you. ${MARKUP}` });
    const studio = standIn('studio', {}, { preview: refuse, 'record-start': refuse });
    const page = await open(url);
    await page.choose('office');
    await pollsPass(office);
    assert.equal(office.count('preview'), 0);
    await page.click('#look');
    await page.waitForFunction(() => document.querySelector('#preview').naturalWidth === 64);
    await page.shows('#recording', '/office.mkv');
    const before = office.count('preview');
    preview = late.reply;
    await page.click('#record');
    await until('both requests', () => office.count('preview') > before && office.count('record-stop'));

    await page.choose('studio');
    assert.equal(await page.evaluate(hasPicture), false);
    late.release(await picture());
    stop.release(recording);
    await pollsPass(studio);
    assert.deepEqual([await page.evaluate(hasPicture), studio.count('preview')], [false, 0]);
    assert.doesNotMatch(await page.innerText('main'), /office/);
    await page.click('#look');
    await page.shows('#preview-note.bad', `Not for you. ${MARKUP}`);
    await page.click('#record');
    await page.shows('#outcome.bad', `Not for you. ${MARKUP}`);
    assert.deepEqual([await page.evaluate(hasPicture), await page.locator('img').count()], [false, 1]);

    await page.choose('office');
    await page.shows('#outcome', 'Saved /office.mkv');
  });

  test('stays with its relay when another sorts first or sends nonsense, and after a reload', async () => {
    const { nats, url, standIn } = await startFleet();
    const office = standIn('office');
    const page = await open(url);
    await page.click('#record');
    await page.focus('#service');
    standIn('aardvark', { role: 7 });
    nats.connection.publish('farcam.aardvark.inspect', JSON.stringify({ role: 'relay', stage: {} }));
    const attic = standIn('attic', { loss_percent: 'much', path: 1, stages: { healer: 1 }, drops: 'none' });
    await page.locator('option', { hasText: 'attic' }).waitFor({ state: 'attached' });
    assert.equal(await page.inputValue('#service'), 'relay office');
    await page.click('text=Recover video');
    await until('the command', () => office.count('recover-uvc'));
    await page.reload();
    await page.shows('#detail', 'This is office.');
    assert.deepEqual(attic.asked, []);
    await page.choose('attic');
    await page.shows('#detail', 'This is attic.');
  });

  test('says why a recording stopped by itself, and why the next is refused', async () => {
    const { url, relay } = await startFleet();
    const disk = await smallDisk(4_000_000);
    await relay('office', '--record-dir', disk.folder);
    const page = await open(url);
    await page.click('#record');
    await page.shows('#recording', `Recording: ${disk.folder}`);
    disk.leave(0);
    await page.shows('#recording.bad', /The recording has stopped\. .*(No space left|nearly full)/);
    assert.deepEqual([await page.innerText('#record'), await page.innerText('#outcome')], ['Record', '']);
    await page.click('#record');
    await page.shows('#outcome.bad', 'is nearly full');
  });

  test('in Firefox, asks for no picture from a hidden tab, and drops it for another relay', async () => {
    const { url, standIn } = await startFleet();
    const office = standIn('office', {}, { preview: picture });
    const firefox = await startFirefox();
    const page = await firefox.open(url);
    await (await page.waitForSelector('#look:enabled')).click();
    await page.waitForFunction(hasPicture);
    await firefox.hide(page);
    // A hidden tab's timers run once a second.
    const twoTurns = () =>
      page.evaluate(() => new Promise((done) => setTimeout(() => setTimeout(done, 300), 300)));
    await twoTurns();
    const before = office.count('preview');
    await twoTurns();
    assert.equal(office.count('preview'), before);
    await page.bringToFront();
    await until('the picture to return', () => office.count('preview') > before);
    standIn('attic');
    await page.waitForSelector('option[value="relay attic"]');
    await page.select('#service', 'relay attic');
    assert.equal(await page.evaluate(hasPicture), false);
  });
});
