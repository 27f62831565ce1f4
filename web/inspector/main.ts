import { changeDetector } from '../../model/basics/change-detector.js';
import { CORE_STAGES, STAGES, type Role, type Transition } from '../../model/stages.js';
import { byId, element, setText } from '../common/dom.js';
import { byUrgency, toneOf } from '../common/health-colours.js';
import { ChartPane } from './chart-pane.js';
import { Chooser } from './chooser.js';
import { Controls, type Ends } from './controls.js';
import { Fleet, type Known } from './fleet.js';
import { Preview } from './preview.js';
import { lightChart } from './statechart.js';
import { openStately } from './stately.js';
import { drawTrends } from './trends.js';

const LOG_LINES = 80;
let shownStage = 'epoch-clock';
const logChanged = changeDetector();
let scheduled = false;
let tellStately: ReturnType<typeof openStately> | undefined;

const fleet = new Fleet(schedule);
const chart = new ChartPane(showPipeline);
// A new choice is drawn at once, so that no button is ever pressed beside another service's name.
const chooser = new Chooser(fleet, render);
const controls = new Controls(fleet);
const preview = new Preview(fleet);

function ends(): Ends {
  const { shown } = chooser;
  if (shown?.role !== 'relay') return { relay: undefined, client: shown };
  return { relay: shown, client: fleet.callerOf(shown) };
}

/** A client's own report is preferred. It is fresher than the relay's copy, above all during a stall. */
function sideOf(role: Role): Known | undefined {
  const { relay, client } = ends();
  return role === 'relay' ? relay : (client ?? (relay && fleet.get(relay.name, 'caller')));
}

const cards = (['client', 'relay'] as const).flatMap((role) => {
  const title = element('h2');
  const side = element('div', { className: 'side' }, title);
  byId('pipeline').append(side);
  return STAGES[role].map((stage) => {
    const states = element('span');
    const button = element(
      'button',
      { onclick: () => ((shownStage = stage), schedule()) },
      element('b', {}, stage),
      states,
    );
    button.dataset.stage = stage;
    side.append(button);
    return { role, stage, button, states, title };
  });
});

function showPipeline(): void {
  for (const { role, stage, button, states, title } of cards) {
    const side = sideOf(role);
    const active = side?.states[stage] ?? [];
    const [worst] = byUrgency(active);
    const latest = side?.transitions.findLast((transition) => transition.stage === stage);
    const name = (side?.role === 'caller' ? ends().relay?.status?.client : side?.name) ?? 'none';
    setText(title, name === role ? role : `${role} · ${name}`);
    button.hidden = !worst && !CORE_STAGES.includes(stage);
    button.className = `stage ${worst ? toneOf(worst) : ''}`;
    button.ariaCurrent = String(stage === shownStage);
    button.title = active.join('\n');
    setText(states, worst?.split('.').slice(-2).join(' › ') ?? 'not running');
    tellStately?.(stage, active, latest?.reason ?? '');
    if (stage !== shownStage) continue;
    chart.show(stage);
    setText(byId('chart-title'), stage);
    setText(byId('reason'), (byId('reason').title = latest?.reason ?? ''));
    lightChart(byId('chart'), active, latest);
  }
}

const logLine = ({ stage, state, reason, at }: Transition): HTMLElement =>
  element(
    'li',
    { className: toneOf(state) },
    element('time', {}, new Date(at).toTimeString().slice(0, 8)),
    `${stage} `,
    element('b', {}, state.split('.').slice(-2).join(' › ')),
    element('div', { className: 'soft' }, reason),
  );

function showLog(): void {
  const all = [sideOf('client'), sideOf('relay')]
    .flatMap((side) => side?.transitions ?? [])
    .filter(({ from }) => from !== null);
  const latest = all
    .sort((a, b) => a.at - b.at)
    .slice(-LOG_LINES)
    .reverse();
  if (logChanged([chooser.shown?.name, latest.length, latest[0]]))
    byId('log').replaceChildren(...latest.map(logLine));
}

function render(): void {
  scheduled = false;
  chooser.update();
  const service = chooser.shown;
  const health = !fleet.connected ? 'offline' : (service?.health ?? 'waiting');
  Object.assign(byId('health'), { className: `pill ${toneOf(health)}`, textContent: health });
  setText(
    byId('detail'),
    !fleet.connected
      ? 'The server is gone. This is the last that was seen.'
      : (service?.status?.detail ??
          `${service ? `"${service.name}" has not` : 'No relay or client has'} been heard yet.`),
  );
  showPipeline();
  showLog();
  controls.show(ends());
  preview.show(ends().relay);
  if (service) drawTrends(service);
}

function schedule(): void {
  if (!scheduled) setTimeout(render, 60);
  scheduled = true;
}

byId('stately').onclick = () => ((tellStately = openStately()), schedule());
setInterval(schedule, 1000);
