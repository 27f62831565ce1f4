// The stages of both ends of a call, and the log of their transitions.
import { html } from 'lit-html';
import { repeat } from 'lit-html/directives/repeat.js';
import { CORE_STAGES, STAGES, type Transition } from '../../model/stages.js';
import { byUrgency, toneOf } from '../common/health-colours.js';
import type { Side } from './fleet.js';

const LOG_LINES = 80;

export const stagesOf = (sides: Side[]) =>
  sides.flatMap(({ role, known }) =>
    STAGES[role].map((name) => ({
      role,
      name,
      active: known?.states[name] ?? [],
      latest: known?.transitions.findLast(({ stage }) => stage === name),
    })),
  );

export type Stage = ReturnType<typeof stagesOf>[number];

const shortName = (state: string): string => state.split('.').slice(-2).join(' › ');

export function pipeline(
  sides: Side[],
  stages: Stage[],
  chart: { stage: string; show(stage: string): void },
) {
  const card = ({ name, active }: Stage) => {
    const [worst] = byUrgency(active);
    return html`<button
      class="stage ${worst ? toneOf(worst) : ''}"
      data-stage=${name}
      title=${active.join('\n')}
      aria-current=${name === chart.stage}
      ?hidden=${!worst && !CORE_STAGES.includes(name)}
      @click=${() => chart.show(name)}
    >
      <b>${name}</b><span>${worst ? shortName(worst) : 'not running'}</span>
    </button>`;
  };
  const side = ({ role, name }: Side) =>
    html`<div class="side">
      <h2>${name === role ? role : `${role} · ${name}`}</h2>
      ${stages.filter((stage) => stage.role === role).map(card)}
    </div>`;
  return html`<nav id="pipeline" aria-label="Stages">${sides.map(side)}</nav>`;
}

const logLine = ({ stage, state, reason, at }: Transition) =>
  html`<li class=${toneOf(state)}>
    <time>${new Date(at).toTimeString().slice(0, 8)}</time>${stage} <b>${shortName(state)}</b>
    <div class="soft">${reason}</div>
  </li>`;

export function transitionLog(sides: Side[]) {
  const latest = sides
    .flatMap(({ known }) => known?.transitions ?? [])
    .filter(({ from }) => from !== null)
    .sort((a, b) => a.at - b.at)
    .slice(-LOG_LINES)
    .reverse();
  return html`<section class="card">
    <h2>Transitions</h2>
    <ol id="log" tabindex="0" aria-label="Transitions">
      ${repeat(latest, (line) => line, logLine)}
    </ol>
  </section>`;
}
