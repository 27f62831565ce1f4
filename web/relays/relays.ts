// A gateway's front page: the relays that this browser is paired with.
import { messageOf } from '../../model/errors.js';
import { byId, element, setText } from '../common/dom.js';
import { forgetRelay, knownRelays } from '../common/known-relays.js';

const say = (text: string): void => setText(byId('status'), text);
const fail = (error: unknown): void => say(messageOf(error));

function rowOf(name: string): HTMLElement {
  const forget = element('button', { ariaLabel: `Forget ${name}` }, 'Forget');
  forget.onclick = () => {
    if (confirm(`Forget "${name}"? To call it again, you will need a new link.`))
      forgetRelay(name).then(show, fail);
  };
  return element('li', {}, element('a', { href: `/${name}` }, name), forget);
}

async function show(): Promise<void> {
  const relays = await knownRelays();
  byId('relays').replaceChildren(...relays.map(({ name }) => rowOf(name)));
  say(relays.length > 0 ? '' : 'This browser is not paired with any.');
}

show().catch(fail);
