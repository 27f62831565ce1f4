// Which service is on show. Once there is one, only the user changes it.
import { html, nothing } from 'lit-html';
import { live } from 'lit-html/directives/live.js';
import { repeat } from 'lit-html/directives/repeat.js';
import type { Fleet, Known } from './fleet.js';

/** A client is chosen unasked only after this wait for a relay. Each sends statistics once a second. */
const RELAYS_FIRST_MS = 1500;

const inOrder = (a: Known, b: Known): number =>
  b.role.localeCompare(a.role) || a.name.localeCompare(b.name, 'en', { numeric: true });

export class Chooser {
  private chosen: Known | undefined;
  private waiting: ReturnType<typeof setTimeout> | undefined;

  constructor(
    private readonly fleet: Fleet,
    private readonly changed: () => void,
  ) {
    // The history's entry outlives a reload.
    const before = history.state as Pick<Known, 'name' | 'role'> | null;
    if (before) this.chosen = fleet.get(before.name, before.role);
  }

  /** Makes the first choice, if there is none yet. */
  shown(): Known | undefined {
    if (this.chosen) return this.chosen;
    const first = this.services.find(({ online }) => online) ?? this.services[0];
    const waitMs = first?.role === 'client' ? first.sinceMs + RELAYS_FIRST_MS - performance.now() : 0;
    clearTimeout(this.waiting);
    if (waitMs > 0) this.waiting = setTimeout(this.changed, waitMs);
    else if (first) this.choose(first);
    return this.chosen;
  }

  /** Options are keyed, since a list that is rebuilt while it is open would close. */
  view() {
    const { services, chosen } = this;
    const valueOf = ({ role, name }: Known) => `${role} ${name}`;
    const option = (known: Known) =>
      html`<option value=${valueOf(known)} .selected=${live(known === chosen)}>
        ${`${known.name} (${known.role}, ${known.health})`}
      </option>`;
    const picked = ({ target }: { target: HTMLSelectElement }): void => {
      this.choose(services.find((known) => valueOf(known) === target.value)!);
      this.changed();
    };
    return html`<select id="service" aria-label="Service" @change=${picked}>
      ${chosen ? nothing : html`<option hidden></option>`} ${repeat(services, valueOf, option)}
    </select>`;
  }

  private get services(): Known[] {
    return this.fleet.all.filter((known) => known.status || known === this.chosen).sort(inOrder);
  }

  private choose(known: Known): void {
    this.chosen = known;
    history.replaceState({ name: known.name, role: known.role }, '');
  }
}
