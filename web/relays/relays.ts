// A gateway's front page: the relays that this browser is paired with.
import { html } from 'lit-html';
import { messageOf } from '../../model/errors.js';
import { forgetRelay, knownRelays } from '../common/known-relays.js';
import { mount } from '../common/mount.js';

const row = (name: string) =>
  html`<li>
    <a href="/${name}">${name}</a
    ><button aria-label="Forget ${name}" @click=${() => forget(name)}>Forget</button>
  </li>`;

const update = mount(
  { names: [] as string[], status: '' },
  ({ names, status }) =>
    html`<main class="column narrow">
      <h1>Farcam</h1>
      <section class="card column">
        <h2>Your relays</h2>
        <ul id="relays" ?hidden=${names.length === 0}>
          ${names.map(row)}
        </ul>
        <p id="status" role="status">${status}</p>
        <p class="soft">
          To add one, open the link that <code>farcam pair --browser</code> prints on it. This list is kept
          only in your browser.
        </p>
      </section>
    </main>`,
);
const fail = (error: unknown): void => update({ status: messageOf(error) });

function forget(name: string): void {
  if (confirm(`Forget "${name}"? To call it again, you will need a new link.`))
    forgetRelay(name).then(load, fail);
}

async function load(): Promise<void> {
  const names = (await knownRelays()).map(({ name }) => name);
  update({ names, status: names.length > 0 ? '' : 'This browser is not paired with any.' });
}

load().catch(fail);
