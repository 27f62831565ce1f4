// The picture that the host gets. It is someone's face, so it is fetched only while the operator really looks.
import { byId, setText } from '../common/dom.js';
import type { Fleet, Known } from './fleet.js';
import { poll } from './poll.js';

const PREVIEW_MS = 250;

export class Preview {
  private readonly image = byId<HTMLImageElement>('preview');
  private readonly button = byId<HTMLButtonElement>('look');
  private readonly note = byId('preview-note');
  private relay: Known | undefined;
  /** A new object for each press of the button, so that a late reply to an earlier one is told apart. */
  private look: { relay: Known } | undefined;
  private inView = false;

  constructor(private readonly fleet: Fleet) {
    this.button.onclick = () => this.setLook(this.look ? undefined : this.relay);
    new IntersectionObserver((entries) => (this.inView = entries.at(-1)!.isIntersecting)).observe(this.image);
    document.addEventListener('visibilitychange', () => this.image.removeAttribute('src'));
    this.setLook(undefined);
    void poll(PREVIEW_MS, () => this.fetch());
  }

  /** Asking to see one relay says nothing about the next. */
  show(relay: Known | undefined): void {
    if (relay !== this.relay || (this.look && !relay?.online)) this.setLook(undefined);
    this.relay = relay;
    byId('picture').hidden = !relay;
    this.button.disabled = !relay?.online;
  }

  private setLook(relay: Known | undefined, refusal = ''): void {
    this.look = relay && { relay };
    this.image.removeAttribute('src');
    setText(this.button, relay ? 'Hide picture' : 'Show picture');
    setText(this.note, refusal);
  }

  private async fetch(): Promise<void> {
    const { look } = this;
    if (!look || !this.inView) return;
    const { jpeg, error } = await this.fleet.ask(look.relay, 'preview');
    if (look !== this.look) return;
    if (typeof jpeg === 'string') this.image.src = `data:image/jpeg;base64,${jpeg}`;
    else this.setLook(undefined, error ?? 'The relay gave no picture.');
  }
}
