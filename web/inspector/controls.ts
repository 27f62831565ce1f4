// The buttons and the level meter. They act on the ends that they were drawn for, and a reply stays with its own service.
import { html, nothing } from 'lit-html';
import { keyed } from 'lit-html/directives/keyed.js';
import { createRef, ref } from 'lit-html/directives/ref.js';
import type { Role } from '../../model/stages.js';
import type { Status } from '../common/inspector-events.js';
import { showLevel } from '../common/meter.js';
import type { Ends, Fleet, Known, Reply } from './fleet.js';
import { poll } from './poll.js';

const LEVEL_MS = 150;

type Button = { id?: string; label?: string; pressed?: boolean; body?: () => object };

interface Notice {
  text: string;
  bad?: boolean;
}

const classOf = (notice: Notice | undefined): string => `notice ${notice?.bad ? 'bad' : 'soft'}`;

/** Empty if the caller can be commanded. */
function whyNoCaller({ relay, client }: Ends): string {
  if (client) return client.online ? '' : 'The client is offline.';
  if (!relay?.online) return '';
  return relay.status?.client
    ? `"${relay.status.client}" cannot be commanded from here. That takes "farcam inspect", and "farcam send" on the same broker under a name of its own.`
    : 'Nobody is calling.';
}

function recordingNotice({ recording, recording_failure: failure }: Partial<Status> = {}): Notice {
  if (!recording) return { text: failure ? `The recording has stopped. ${failure}` : '', bad: true };
  const state = recording.paused ? 'Paused' : recording.idle ? 'Waiting for a call' : 'Recording';
  return { text: `${state}: ${recording.path}` };
}

const offsetInWords = (ms: number): string =>
  ms ? `Sound plays ${Math.abs(ms)} ms ${ms > 0 ? 'later' : 'earlier'}` : 'No offset';

function outcomeOf(command: string, { ok, error, detail, path }: Reply): Notice {
  if (!ok) return { text: error ?? 'That was refused.', bad: true };
  return { text: command === 'record-stop' ? `Saved ${String(path)}` : (detail ?? '') };
}

export class Controls {
  private service: Known | undefined;
  private level = 0;
  /** What the last command came to, under the service that was on show when it was given. */
  private readonly outcomes = new Map<Known | undefined, Notice>();
  private readonly outcome = createRef();
  /** The lists are made anew only when this is replaced. Until then they keep what the operator picked. */
  private devices: { key?: string; found?: Reply } = {};

  constructor(
    private readonly fleet: Fleet,
    private readonly changed: () => void,
  ) {
    void poll(LEVEL_MS, () => this.readLevel());
  }

  view(ends: Ends) {
    const { relay, client } = ends;
    const service = relay ?? client;
    if (service !== this.service) this.level = 0;
    this.service = service;
    void this.listDevices(client);
    const { offset_ms: offsetMs, recording } = relay?.status ?? {};
    const { muted, camera_paused: paused }: Partial<Status> = client?.status ?? {};
    const why = (role: Role) => (ends[role]?.online ? '' : `The ${role} cannot be commanded from here.`);
    const send = (role: Role, command: string, body?: object) =>
      this.send(ends[role], service, command, body);
    const button = (role: Role, text: string, command: string, { id, label, pressed, body }: Button = {}) =>
      html`<button
        id=${id ?? nothing}
        aria-label=${label ?? nothing}
        aria-pressed=${pressed ?? nothing}
        ?disabled=${!ends[role]?.online}
        @click=${() => send(role, command, body?.())}
      >
        ${text}
      </button>`;
    const nudge = (text: string, sound: string) =>
      button('relay', text, 'nudge', {
        id: sound,
        label: `Sound 5 ms ${sound}`,
        body: () => ({ sound, request_id: crypto.randomUUID() }),
      });
    const list = (id: 'camera' | 'mic', label: string) =>
      html`<select
        id=${id}
        aria-label=${label}
        ?disabled=${!client?.online}
        @change=${({ target }: { target: HTMLSelectElement }) => send('client', id, { source: target.value })}
      >
        ${keyed(this.devices, deviceOptions(id, client?.status, this.devices.found))}
      </select>`;
    const outcome = this.outcomes.get(service);
    const recorded = relay?.online ? recordingNotice(relay.status) : undefined;
    return html`<div
        class="meter"
        role="meter"
        aria-label="Sound level"
        id="level"
        ${ref((meter) => meter && showLevel(meter as HTMLElement, this.level))}
      >
        <div></div>
      </div>
      <div class="row" title=${why('relay')}>
        ${button('relay', 'Recover video', 'recover-uvc')} ${button('relay', 'Recover sound', 'recover-uac')}
        ${button('relay', recording ? 'Stop' : 'Record', recording ? 'record-stop' : 'record-start', { id: 'record', pressed: !!recording })}
      </div>
      <div class="row" title=${why('relay')}>
        ${nudge('−5 ms', 'earlier')} ${nudge('+5 ms', 'later')}
        <span id="offset" class="soft">${offsetInWords(offsetMs ?? 0)}</span>
      </div>
      <div class="devices" title=${why('client')}>
        ${list('camera', 'Camera')}
        ${button('client', 'Camera off', paused ? 'resume-camera' : 'pause-camera', { id: 'pause', pressed: !!paused })}
        ${list('mic', 'Microphone')}
        ${button('client', 'Mute', muted ? 'unmute' : 'mute', { id: 'mute', pressed: !!muted })}
      </div>
      <p
        id="outcome"
        role="status"
        class=${classOf(outcome)}
        .textContent=${outcome?.text ?? ''}
        ${ref(this.outcome)}
      ></p>
      <p id="recording" role="status" class=${classOf(recorded)} .textContent=${recorded?.text ?? ''}></p>
      <p id="no-caller" class="notice soft" .textContent=${whyNoCaller(ends)}></p>`;
  }

  private async send(target: Known | undefined, service: Known | undefined, command: string, body?: object) {
    if (!target) return;
    const reply = await this.fleet.ask(target, command, body);
    // The next statistics may be a second away.
    for (const key of ['muted', 'camera_paused'] as const)
      if (target.status && typeof reply[key] === 'boolean') target.status[key] = reply[key];
    // A list must not go on showing a device that was refused.
    if (!reply.ok) this.devices = {};
    this.outcomes.set(service, outcomeOf(command, reply));
    this.changed();
    if (!reply.ok && service === this.service) this.outcome.value?.scrollIntoView({ block: 'nearest' });
  }

  /** Asks again whenever the client, or a device that it uses, has changed. */
  private async listDevices(client: Known | undefined): Promise<void> {
    const { client_tag: tag, camera, mic } = client?.status ?? {};
    const key = client?.online ? `${client.name} ${tag} ${camera} ${mic}` : '';
    if (key === this.devices.key) return;
    const asked = (this.devices = { key });
    const found = client?.online && (await this.fleet.ask(client, 'devices'));
    if (!found || asked !== this.devices) return;
    this.devices = { key, found };
    this.changed();
  }

  private async readLevel(): Promise<void> {
    const { service } = this;
    const reply = service?.online ? await this.fleet.ask(service, 'status') : undefined;
    const level = typeof reply?.level === 'number' ? reply.level : 0;
    if (service !== this.service || level === this.level) return;
    this.level = level;
    this.changed();
  }
}

type Device = { spec: string; name: string };

const isDevice = (value: unknown): value is Device =>
  typeof (value as Partial<Device> | null)?.spec === 'string' && typeof (value as Device).name === 'string';

/** `found` is the reply to `devices`. */
function deviceOptions(id: 'camera' | 'mic', status: Status | undefined, found?: Reply) {
  const track = id === 'mic' ? 'microphone' : id;
  const choices = [
    ...[found?.[track]].flat().filter(isDevice),
    { spec: 'test', name: `Test ${track}` },
    ...(id === 'camera' ? [{ spec: 'test:robot', name: 'Test robot' }] : []),
    { spec: 'none', name: `No ${track}` },
  ];
  const present = status?.[id] ?? `The caller's ${track}`;
  if (!choices.some(({ spec }) => spec === present)) choices.unshift({ spec: present, name: present });
  return choices.map(
    ({ spec, name }) => html`<option value=${spec} ?selected=${spec === present}>${name}</option>`,
  );
}
