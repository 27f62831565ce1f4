// The buttons and the level meter. They act on the ends that were last shown, and a reply stays with its own service.
import { byId, setText } from '../common/dom.js';
import { showLevel } from '../common/meter.js';
import type { Fleet, Known, Reply, Status } from './fleet.js';
import { poll } from './poll.js';

const LEVEL_MS = 150;

/** The two ends of the call on show. Either may be out of reach. */
export type Ends = Record<'relay' | 'client', Known | undefined>;

interface Notice {
  text: string;
  bad?: boolean;
}

function showNotice(id: string, { text, bad }: Notice = { text: '' }): void {
  setText(byId(id), text);
  byId(id).className = `notice ${bad ? 'bad' : 'soft'}`;
}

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

function outcomeOf(command: string, { ok, error, detail, path }: Reply): Notice {
  if (!ok) return { text: error ?? 'That was refused.', bad: true };
  return { text: command === 'record-stop' ? `Saved ${String(path)}` : (detail ?? '') };
}

export class Controls {
  private ends: Ends = { relay: undefined, client: undefined };
  /** What the last command came to, under the service that was on show when it was given. */
  private readonly outcomes = new Map<Known | undefined, Notice>();
  private devicesOf: string | undefined;

  constructor(private readonly fleet: Fleet) {
    const on = (id: string, act: () => Promise<void>) => (byId(id).onclick = act);
    const isPressed = (id: string) => byId(id).ariaPressed === 'true';
    for (const button of document.querySelectorAll<HTMLElement>('[data-command]'))
      button.onclick = () => this.send('relay', button.dataset.command!);
    for (const sound of ['earlier', 'later'])
      on(sound, () => this.send('relay', 'nudge', { sound, request_id: crypto.randomUUID() }));
    on('record', () => this.send('relay', isPressed('record') ? 'record-stop' : 'record-start'));
    on('mute', () => this.send('client', isPressed('mute') ? 'unmute' : 'mute'));
    on('pause', () => this.send('client', isPressed('pause') ? 'resume-camera' : 'pause-camera'));
    for (const id of ['camera', 'mic'])
      byId(id).onchange = () => this.send('client', id, { source: byId<HTMLSelectElement>(id).value });
    this.show(this.ends);
    void poll(LEVEL_MS, () => this.level());
  }

  private get service(): Known | undefined {
    return this.ends.relay ?? this.ends.client;
  }

  show(ends: Ends): void {
    const { relay, client } = ends;
    if (this.service !== (relay ?? client)) showLevel(byId('level'), 0);
    this.ends = ends;
    for (const group of document.querySelectorAll<HTMLElement>('[data-for]')) {
      const reachable = (group.dataset.for === 'relay' ? relay : client)?.online;
      group.title = reachable ? '' : `The ${group.dataset.for} cannot be commanded from here.`;
      for (const control of group.querySelectorAll<HTMLButtonElement>('button, select'))
        control.disabled = !reachable;
    }
    const offsetMs = relay?.status?.offset_ms ?? 0;
    setText(
      byId('offset'),
      offsetMs ? `Sound plays ${Math.abs(offsetMs)} ms ${offsetMs > 0 ? 'later' : 'earlier'}` : 'No offset',
    );
    byId('record').ariaPressed = String(!!relay?.status?.recording);
    setText(byId('record'), relay?.status?.recording ? 'Stop' : 'Record');
    byId('mute').ariaPressed = String(!!client?.status?.muted);
    byId('pause').ariaPressed = String(!!client?.status?.camera_paused);
    showNotice('recording', relay?.online ? recordingNotice(relay.status) : undefined);
    showNotice('no-caller', { text: whyNoCaller(ends) });
    showNotice('outcome', this.outcomes.get(this.service));
    const { client_tag: tag, camera, mic } = client?.status ?? {};
    const chosen = client?.online ? `${client.name} ${tag} ${camera} ${mic}` : '';
    if (this.devicesOf !== (this.devicesOf = chosen)) void this.listDevices(client);
  }

  private async send(role: keyof Ends, command: string, body?: object): Promise<void> {
    const { service } = this;
    const target = this.ends[role];
    if (!target) return;
    const reply = await this.fleet.ask(target, command, body);
    // The next statistics may be a second away.
    for (const key of ['muted', 'camera_paused'] as const)
      if (target.status && typeof reply[key] === 'boolean') target.status[key] = reply[key];
    // A list must not go on showing a device that was refused.
    if (!reply.ok) this.devicesOf = undefined;
    this.outcomes.set(service, outcomeOf(command, reply));
    this.show(this.ends);
    if (!reply.ok && service === this.service) byId('outcome').scrollIntoView({ block: 'nearest' });
  }

  private async listDevices(client: Known | undefined): Promise<void> {
    const { devicesOf } = this;
    showDevices(client?.status);
    const found = client?.online ? await this.fleet.ask(client, 'devices') : undefined;
    if (found && devicesOf === this.devicesOf) showDevices(client?.status, found);
  }

  private async level(): Promise<void> {
    const { service } = this;
    const level = service?.online && (await this.fleet.ask(service, 'status')).level;
    if (service === this.service) showLevel(byId('level'), typeof level === 'number' ? level : 0);
  }
}

type Device = { spec: string; name: string };

const isDevice = (value: unknown): value is Device =>
  typeof (value as Partial<Device> | null)?.spec === 'string' && typeof (value as Device).name === 'string';

/** `found` is the reply to `devices`. */
function showDevices(status: Status | undefined, found?: Reply): void {
  for (const [id, track] of [
    ['camera', 'camera'],
    ['mic', 'microphone'],
  ] as const) {
    const choices = [
      ...[found?.[track]].flat().filter(isDevice),
      { spec: 'test', name: `Test ${track}` },
      ...(id === 'camera' ? [{ spec: 'test:robot', name: 'Test robot' }] : []),
      { spec: 'none', name: `No ${track}` },
    ];
    const present = status?.[id] ?? `The caller's ${track}`;
    if (!choices.some(({ spec }) => spec === present)) choices.unshift({ spec: present, name: present });
    byId(id).replaceChildren(
      ...choices.map(({ spec, name }) => new Option(name, spec, false, spec === present)),
    );
  }
}
