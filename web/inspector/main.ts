// The inspector: one function of what the fleet has reported and of what the operator has chosen.
import { html, render } from 'lit-html';
import { toneOf } from '../common/health-colours.js';
import { ChartPane } from './chart-pane.js';
import { Chooser } from './chooser.js';
import { Controls } from './controls.js';
import { Fleet, type Known } from './fleet.js';
import { pipeline, stagesOf, transitionLog } from './pipeline.js';
import { Preview } from './preview.js';
import { openStately } from './stately.js';
import { trends } from './trends.js';

let scheduled = false;
let tellStately: ReturnType<typeof openStately> | undefined;

// Reports come in bursts, and are drawn together. The operator's own choices are drawn at once.
const fleet = new Fleet(schedule);
const chooser = new Chooser(fleet, draw);
const chart = new ChartPane(draw, () => ((tellStately = openStately()), draw()));
const controls = new Controls(fleet, draw);
const preview = new Preview(fleet, draw);

function detailOf(service: Known | undefined): string {
  if (!fleet.connected) return 'The server is gone. This is the last that was seen.';
  const unheard = service ? `"${service.name}" has not` : 'No relay or client has';
  return service?.status?.detail ?? `${unheard} been heard yet.`;
}

function draw(): void {
  const service = chooser.shown();
  const health = fleet.connected ? (service?.health ?? 'waiting') : 'offline';
  const ends = fleet.endsOf(service);
  const sides = fleet.sidesOf(ends);
  const stages = stagesOf(sides);
  for (const { name, active, latest } of stages) tellStately?.(name, active, latest?.reason ?? '');
  // The server hides the link, by its data-needs, if it serves no call page.
  const page = html`<header class="row">
      <h1>Farcam</h1>
      ${chooser.view()}
      <span id="health" class="pill ${toneOf(health)}">${health}</span>
      <p id="detail" class="soft" role="status">${detailOf(service)}</p>
      <a id="call" href="/send" data-needs="/send">Open the call page</a>
    </header>
    ${pipeline(sides, stages, chart)}
    <main>
      <div id="machine">
        ${chart.view(stages.find(({ name }) => name === chart.stage)!)} ${trends(service)}
      </div>
      <div id="aside">
        <section class="card column">${preview.view(ends.relay)} ${controls.view(ends)}</section>
        ${transitionLog(sides)}
      </div>
    </main>`;
  render(page, document.body);
}

function schedule(): void {
  if (!scheduled) setTimeout(() => ((scheduled = false), draw()), 60);
  scheduled = true;
}

draw();
