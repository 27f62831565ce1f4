// The statechart's pane. Each stage keeps the view that was chosen for it.
import type { ZoomTransform } from 'd3-zoom';
import { html } from 'lit-html';
import { keyed } from 'lit-html/directives/keyed.js';
import { ref } from 'lit-html/directives/ref.js';
import { arrange, type Arrangement } from './arrange.js';
import { PanZoom } from './pan-zoom.js';
import type { Stage } from './pipeline.js';
import { statechart, type Region } from './statechart.js';

const ZOOM_STEP = 1.25;
const KEY_STEP_PX = 60;

export class ChartPane {
  stage = 'epoch-clock';
  private arrangement: Arrangement<Region> = { placed: [], width: 0, height: 0 };
  private panZoom!: PanZoom;
  private readonly kept = new Map<string, { arrangement: Arrangement<Region>; view: ZoomTransform }>();
  private readonly keys: Record<string, () => void> = {
    ArrowLeft: () => this.panZoom.pan(KEY_STEP_PX, 0),
    ArrowRight: () => this.panZoom.pan(-KEY_STEP_PX, 0),
    ArrowUp: () => this.panZoom.pan(0, KEY_STEP_PX),
    ArrowDown: () => this.panZoom.pan(0, -KEY_STEP_PX),
    '+': () => this.panZoom.zoom(ZOOM_STEP),
    '=': () => this.panZoom.zoom(ZOOM_STEP),
    '-': () => this.panZoom.zoom(1 / ZOOM_STEP),
    '0': () => ((this.panZoom.moved = false), this.show(this.stage)),
  };

  constructor(
    private readonly changed: () => void,
    private readonly openStately: () => void,
  ) {}

  /** A fitted chart is arranged for the pane as it is now. One that was moved stays as it was. */
  show(stage: string): void {
    const { kept, panZoom } = this;
    if (panZoom.moved) kept.set(this.stage, { arrangement: this.arrangement, view: panZoom.view });
    else kept.delete(this.stage);
    this.stage = stage;
    this.arrangement = kept.get(stage)?.arrangement ?? arrange(CHARTS[stage]?.regions ?? [], panZoom.room);
    panZoom.show(this.arrangement, kept.get(stage)?.view);
  }

  view(stage: Stage) {
    const { keys, arrangement } = this;
    const reason = stage.latest?.reason ?? '';
    const zoomButton = (way: string, sign: string, key: string) =>
      html`<button
        id="zoom-${way}"
        class="small"
        aria-label="Zoom ${way}"
        title="Zoom ${way} (${key})"
        @click=${keys[key]}
      >
        ${sign}
      </button>`;
    return html`<section class="card" id="chart-card">
      <div class="row">
        <h2 id="chart-title">${stage.name}</h2>
        <p id="reason" class="soft" title=${reason}>${reason}</p>
        ${zoomButton('out', '−', '-')} ${zoomButton('in', '+', '+')}
        <button id="fit" class="small" title="Show the whole chart (0)" @click=${keys['0']}>Fit</button>
        <button
          id="stately"
          class="small"
          title="Opens stately.ai, and sends it the machines and their states"
          @click=${this.openStately}
        >
          Open in Stately ↗
        </button>
      </div>
      <div
        id="chart"
        tabindex="0"
        role="application"
        aria-label="Statechart. Arrow keys move it, plus and minus zoom, and 0 fits it."
        @keydown=${this.press}
        ${ref(this.attach)}
      >
        <svg>
          <marker
            id="head"
            viewBox="0 0 8 8"
            refX="8"
            refY="4"
            markerWidth="7"
            markerHeight="7"
            markerUnits="userSpaceOnUse"
            orient="auto"
          >
            <path d="M0 0L8 4L0 8z" fill="#7d8aa3" />
          </marker>
          <g transform=${this.panZoom?.view.toString() ?? ''}>
            ${keyed(arrangement, statechart(arrangement, stage))}
          </g>
        </svg>
      </div>
    </section>`;
  }

  private readonly attach = (pane: Element | undefined): void => {
    if (!pane) return;
    this.panZoom = new PanZoom(pane, this.changed);
    new ResizeObserver(() => this.show(this.stage)).observe(pane);
  };

  private readonly press = (event: KeyboardEvent): void => {
    // With a modifier, these keys are the browser's own.
    const action = event.ctrlKey || event.metaKey || event.altKey ? undefined : this.keys[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  };
}
