// The machines as plain graphs, for the inspector's drawings and the manual's.
import type { AnyStateMachine, AnyStateNode } from 'xstate';
import { bandwidthMachine } from '../../../machines/link/bandwidth.js';
import { processorMachine } from '../../../machines/link/cpu-pressure.js';
import { frameBudgetMachine } from '../../../machines/link/frame-budget.js';
import { referenceChainMachine } from '../../../machines/link/reference-chain.js';
import { bundlerMachine } from '../../../machines/client/bundler.js';
import { captureMachine } from '../../../machines/client/capture.js';
import { inputMachine } from '../../../machines/client/input.js';
import { pathMachine } from '../../../machines/link/path.js';
import { rateMachine } from '../../../machines/client/rate.js';
import { seatLinkMachine } from '../../../machines/client/seat-link.js';
import { uplinkMachine } from '../../../machines/client/uplink.js';
import { uacSinkMachine } from '../../../machines/playout/uac-sink.js';
import { uvcSinkMachine } from '../../../machines/playout/uvc-sink.js';
import { callerChoiceMachine } from '../../../machines/relay/caller-choice.js';
import { epochClockMachine } from '../../../machines/relay/epoch-clock.js';
import { healerMachine } from '../../../machines/relay/healer.js';
import { controlMachine } from '../../../machines/relay/seat/control.js';
import { hidMachine } from '../../../machines/relay/seat/hid.js';
import { feedsMachine, speakerMachine } from '../../../machines/relay/seat/host-source.js';
import { screenMachine } from '../../../machines/relay/seat/screen.js';
import { sessionMachine } from '../../../machines/relay/session.js';
import type { StageName } from '../../../model/stages.js';

export const MACHINES: Record<StageName, AnyStateMachine> = {
  capture: captureMachine,
  bundler: bundlerMachine,
  uplink: uplinkMachine,
  'epoch-clock': epochClockMachine,
  'uvc-sink': uvcSinkMachine,
  'uac-sink': uacSinkMachine,
  healer: healerMachine,
  speaker: speakerMachine,
  feeds: feedsMachine,
  hid: hidMachine,
  playback: uacSinkMachine,
};

/** Machines that run beside a stage's own, each as one more region of it. */
export const COMPANIONS: Partial<Record<string, AnyStateMachine[]>> = {
  uplink: [rateMachine, pathMachine, bandwidthMachine, processorMachine, frameBudgetMachine],
  'epoch-clock': [pathMachine, bandwidthMachine, processorMachine, callerChoiceMachine],
  'uvc-sink': [referenceChainMachine, frameBudgetMachine],
  hid: [controlMachine],
  playback: [seatLinkMachine],
};

/** Machines that publish no states. They are in the manual, and not in the inspector. */
const UNPUBLISHED = {
  "The call's session": sessionMachine,
  "A screen's sender": screenMachine,
  "A screen's viewer": referenceChainMachine,
  "A controller's input": inputMachine,
};

export interface GraphState {
  /** Dotted, as in a transition's report. Empty for the machine itself. */
  path: string;
  name: string;
  kind: 'state' | 'parallel' | 'any';
  initial: boolean;
  children: GraphState[];
}

export interface Graph {
  root: GraphState;
  arrows: { from: string; to: string; labels: string[] }[];
}

function labelOf(eventType: string, guard: unknown): string {
  const delay = /^xstate\.after\.([^.]+)/.exec(eventType)?.[1];
  const event = delay
    ? `after ${/^\d+$/.test(delay) ? `${Number(delay) / 1000} s` : delay}`
    : eventType.replace(/^\w+\./, '') || 'always';
  const { type, params } = (typeof guard === 'string' ? { type: guard } : (guard ?? {})) as {
    type?: string;
    params?: unknown;
  };
  return type ? `${event} [${type}${typeof params === 'string' ? ` ${params}` : ''}]` : event;
}

/** A transition that a state makes for all of its children starts at an `any` among them. */
export function graphOf(machine: AnyStateMachine): Graph {
  const arrows: Graph['arrows'] = [];
  function visit(node: AnyStateNode): GraphState {
    const path = node.path.join('.');
    const children = Object.values<AnyStateNode>(node.states).map(visit);
    const any = path ? `${path}.*` : '*';
    for (const { eventType, guard, target = [] } of [
      ...node.transitions.values(),
      node.always ?? [],
    ].flat()) {
      for (const { path: steps } of target) {
        const to = steps.join('.');
        const from = !path || to.startsWith(`${path}.`) ? any : path;
        if (from === to) continue;
        if (from === any && children.at(-1)?.path !== any)
          children.push({ path: any, name: 'any', kind: 'any', initial: false, children: [] });
        let arrow = arrows.find((each) => each.from === from && each.to === to);
        if (!arrow) arrows.push((arrow = { from, to, labels: [] }));
        arrow.labels = [...new Set([...arrow.labels, labelOf(eventType as string, guard)])];
      }
    }
    const initial = node.parent?.config.initial === node.key;
    return { path, name: node.key, kind: node.type === 'parallel' ? 'parallel' : 'state', initial, children };
  }
  return { root: visit(machine.root), arrows };
}

export function mermaidOf({ root, arrows }: Graph): string {
  const id = (path: string): string => path.replace('*', 'any').replace(/\W/g, '_');
  const lines = (state: GraphState, indent: string): string[] =>
    state.children.flatMap((child) => [
      ...(child.initial ? [`${indent}[*] --> ${id(child.path)}`] : []),
      `${indent}state "${child.name}" as ${id(child.path)}${child.children.length > 0 ? ' {' : ''}`,
      ...(child.children.length > 0 ? [...lines(child, `${indent}  `), `${indent}}`] : []),
    ]);
  const links = arrows.map(({ from, to, labels }) => `  ${id(from)} --> ${id(to)}: ${labels.join(', ')}`);
  return ['stateDiagram-v2', ...lines(root, '  '), ...links].join('\n');
}

export const machinesPage = (): string =>
  [
    '# The machines\n\nWritten by `npm run docs` from the definitions. `any` stands for every state beside it.\n',
    ...Object.entries({ ...MACHINES, ...UNPUBLISHED }).flatMap(([name, machine]) => [
      `## ${name}\n`,
      ...[machine, COMPANIONS[name] ?? []]
        .flat()
        .map((each) => `\`\`\`mermaid\n${mermaidOf(graphOf(each))}\n\`\`\`\n`),
    ]),
  ].join('\n');
