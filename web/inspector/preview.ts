// The picture that the host gets. It is someone's face, so it is fetched only while the operator really looks.
import { html, nothing } from 'lit-html';
import { ref } from 'lit-html/directives/ref.js';
import type { Fleet, Known } from './fleet.js';
import { poll } from './poll.js';

const PREVIEW_MS = 250;

/** Replaced at each press of the button and each change of relay, so that a late reply is told apart. */
interface Look {
  relay: Known | undefined;
  wanted?: boolean;
  jpeg?: string | undefined;
  refusal?: string;
}

export class Preview {
  private look: Look = { relay: undefined };
  private inView = false;
  private readonly observer = new IntersectionObserver(
    (entries) => (this.inView = entries.at(-1)!.isIntersecting),
  );
  private readonly observe = (image: Element | undefined) => image && this.observer.observe(image);

  constructor(
    private readonly fleet: Fleet,
    private readonly changed: () => void,
  ) {
    document.addEventListener('visibilitychange', () => ((this.look.jpeg = undefined), changed()));
    void poll(PREVIEW_MS, () => this.fetch());
  }

  /** The picture is hidden again when another relay is chosen, or this one goes offline. */
  view(relay: Known | undefined) {
    if (relay !== this.look.relay || (this.look.wanted && !relay?.online)) this.look = { relay };
    const { wanted, jpeg, refusal } = this.look;
    const toggle = () => ((this.look = { relay, wanted: !wanted }), this.changed());
    return html`<div id="picture" ?hidden=${!relay}>
      <img
        id="preview"
        alt="What the host sees"
        src=${jpeg ? `data:image/jpeg;base64,${jpeg}` : nothing}
        ${ref(this.observe)}
      />
      <div>
        <button id="look" ?disabled=${!relay?.online} @click=${toggle}>
          ${wanted ? 'Hide picture' : 'Show picture'}
        </button>
        <p id="preview-note" class="bad" role="status">${refusal}</p>
      </div>
    </div>`;
  }

  private async fetch(): Promise<void> {
    const { look } = this;
    if (!look.relay || !look.wanted || !this.inView) return;
    const { jpeg, error } = await this.fleet.ask(look.relay, 'preview');
    if (look !== this.look) return;
    if (typeof jpeg === 'string') look.jpeg = jpeg;
    else this.look = { relay: look.relay, refusal: error ?? 'The relay gave no picture.' };
    this.changed();
  }
}
