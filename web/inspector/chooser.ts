// Which service is on show. Once there is one, only the user changes it.
import { byId, setText } from '../common/dom.js';
import type { Fleet, Known } from './fleet.js';

/** Statistics come each second, so by then every relay has been heard. */
const RELAYS_FIRST_MS = 1500;

const inOrder = (a: Known, b: Known): number =>
  b.role.localeCompare(a.role) || a.name.localeCompare(b.name, 'en', { numeric: true });

export class Chooser {
  private readonly list = byId<HTMLSelectElement>('service');
  private readonly options = new Map<Known, HTMLOptionElement>();
  private chosen: Known | undefined;

  constructor(
    private readonly fleet: Fleet,
    changed: () => void,
  ) {
    // The history's entry outlives a reload.
    const before = history.state as Pick<Known, 'name' | 'role'> | null;
    if (before) this.chosen = fleet.get(before.name, before.role);
    this.list.onchange = () => {
      this.choose([...this.options].find(([, option]) => option.selected)?.[0]);
      changed();
    };
  }

  get shown(): Known | undefined {
    return this.chosen;
  }

  /** Options are changed in place, since a list that is rebuilt while it is open would close. */
  update(): void {
    const services = this.fleet.all.filter((known) => known.status || known === this.chosen).sort(inOrder);
    if (!this.chosen) this.choose(services.find(({ online }) => online) ?? services[0], { unasked: true });
    services.forEach((known, place) => {
      if (!this.options.has(known)) this.add(known, place);
      setText(this.options.get(known)!, `${known.name} (${known.role}, ${known.health})`);
    });
    const index = this.chosen ? services.indexOf(this.chosen) : -1;
    if (this.list.selectedIndex !== index) this.list.selectedIndex = index;
  }

  private add(known: Known, place: number): void {
    const option = new Option('', `${known.role} ${known.name}`);
    this.options.set(known, option);
    this.list.add(option, place);
  }

  private choose(known: Known | undefined, { unasked = false } = {}): void {
    if (!known) return;
    if (unasked && known.role !== 'relay' && performance.now() - known.sinceMs < RELAYS_FIRST_MS) return;
    this.chosen = known;
    history.replaceState({ name: known.name, role: known.role }, '');
  }
}
