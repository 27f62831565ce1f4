// Does what the page's machine decides, and holds the state that the templates are drawn from.
import { distinctUntilChanged, EMPTY, from, map, Subscription, switchMap } from 'rxjs';
import { createActor } from 'xstate';
import type { CaptureStage } from '../../actors/client/capture/capture-stage.js';
import { parseMode } from '../../config/settings/mode.js';
import { every } from '../../model/clock.js';
import type { Compression } from '../../model/codecs.js';
import { messageOf } from '../../model/errors.js';
import { RefusedError } from '../../model/link.js';
import { TRACKS, type Track, type VideoMode } from '../../model/media.js';
import type { Watcher } from '../../model/watchers.js';
import { OfflineError } from '../../transport/tunnel/gateway-client.js';
import { UnreachableError } from '../../transport/tunnel/tunnel.js';
import { INSECURE } from '../common/device-trouble.js';
import { Call } from './call.js';
import { pageClock } from './clock.js';
import { relayConnection } from './connect/choose-connection.js';
import type { Session } from './connect/relay-connection.js';
import { sessionUpdates } from './connect/session-updates.js';
import { Controls } from './controls.js';
import { openPreview } from './devices/preview.js';
import { Sharing } from './devices/sharing.js';
import { PageSources } from './devices/sources.js';
import { pageCompression } from './encode/compression.js';
import { HostScreen } from './host/host-screen.js';
import { HostInput } from './input/host-input.js';
import { pageMachine } from './page-machine.js';
import { loadPreferences } from './preferences.js';
import { drawNow, redrawOn, Store } from './store.js';
import { leaveFullScreen } from './full-screen.js';
import type { CallFacts, Devices, Status } from './ui/status-text.js';
import { elements, viewState } from './view-state.js';
import { wakeLock$ } from './ui/wake-lock.js';

/** Until the relay names its own. */
const USUAL_MODE = { width: 1280, height: 720, fps: 30 };
/** The relay reports this often. */
const STATUS_MS = 250;

export class CallPage extends Store {
  readonly actor = createActor(pageMachine, { clock: pageClock });
  readonly preferences = loadPreferences();
  readonly sources = new PageSources(this.preferences);
  readonly sharing = new Sharing(this.sources, () => this.call?.client.capture);
  readonly controls = new Controls(this.sources, this.preferences, this.sharing, () => this.capture);
  admitted: { session: Session; screen: HostScreen; input: HostInput } | undefined;
  compression: Compression | undefined;
  offersCertificate = false;
  /** That of the host's camera. */
  mode: VideoMode = USUAL_MODE;
  watchers: readonly Watcher[] = [];
  /** Undefined outside a call. */
  private status: Status | undefined;
  private preview: CaptureStage | undefined;
  private call: Call | undefined;
  /** What ends with the call. */
  private during = new Subscription();
  /** The relay must hear the last call's goodbye before the next one's hello. */
  private leaving = Promise.resolve();
  /** Trying the encoders takes a while, and the preview need not wait for it. */
  private encoders: Promise<Compression> | undefined;

  constructor() {
    super();
    const { actor, sources } = this;
    actor.on('load', () => void this.load().catch((error) => this.failToLoad(error)));
    actor.on('open-preview', () => {
      sources.previewing = true;
      this.preview = openPreview(sources, this.mode);
    });
    actor.on('close-preview', () => {
      sources.keepWarm(() => void this.preview?.close());
      this.preview = undefined;
      sources.previewing = false;
    });
    actor.on('close-devices', () => TRACKS.forEach((track) => sources.cool(track)));
    actor.on('dial', ({ takeOverFrom }) => {
      const during = (this.during = wakeLock$.subscribe());
      this.dial(during, takeOverFrom).catch((error) => during.closed || this.failToCall(error));
    });
    actor.on('open-seat', () => this.seat(this.call));
    actor.on('hang-up', () => this.hangUp());
    actor.on('new-view', ({ focus }) => {
      viewState.panel = undefined;
      drawNow();
      elements[focus].focus({ preventScroll: true });
    });
    actor.on('leave-join-button', () => document.activeElement === elements.join && elements.heading.focus());
    redrawOn(actor);
    from(actor)
      .pipe(
        map((snapshot) => snapshot.hasTag('offers-join')),
        distinctUntilChanged(),
        // The last call is closed by what the machine emits, which comes first.
        switchMap((offers) => (offers ? sessionUpdates(this.leaving) : EMPTY)),
      )
      .subscribe((session) => this.hear('CALLER', session));
    // Devices have names only once one of them has been allowed.
    for (const track of TRACKS)
      sources.tracks$[track].subscribe((open) => open && void this.controls.listDevices());
    void relayConnection.offersCertificate().then((offers) => (this.offersCertificate = offers));
  }

  get snapshot() {
    return this.actor.getSnapshot();
  }

  get joined(): boolean {
    return this.snapshot.matches({ calling: 'joined' });
  }

  /** Undefined while the devices are closed. */
  get capture(): CaptureStage | undefined {
    return this.preview ?? this.call?.client.capture;
  }

  get muted(): boolean {
    return this.preferences.muted && this.capture !== undefined;
  }

  get devices(): Devices {
    const { sources, preferences } = this;
    const stateOf = (track: Track, off: boolean) =>
      off || !this.capture ? 'off' : sources.troubles[track] || sources.isAsking(track) ? 'failed' : 'on';
    return {
      camera: stateOf('camera', preferences.cameraOff && !this.sharing.active),
      microphone: stateOf('microphone', preferences.muted),
    };
  }

  /** Undefined until the call has been joined. */
  get facts(): CallFacts | undefined {
    const { status, devices, joined, call } = this;
    return status && joined ? { status, devices, overUdp: call?.sentPicture } : undefined;
  }

  get hostLevel(): number {
    return this.call?.client.status().speaker_level ?? 0;
  }

  retry(): void {
    this.actor.send({ type: 'RETRY' });
    this.sources.askAgain();
    for (const track of TRACKS)
      if (this.devices[track] === 'failed') this.capture?.choose({ [track]: this.capture.choice[track] });
  }

  private async load(): Promise<void> {
    if (!window.isSecureContext || !navigator.mediaDevices) throw new Error(INSECURE);
    const [session] = await Promise.all([relayConnection.openSession(), this.controls.listDevices()]);
    if (!this.admitted) this.admit(session);
    this.hear('ADMITTED', session);
  }

  private failToLoad(error: unknown): void {
    const failure = error instanceof UnreachableError ? 'UNREACHABLE' : 'FAILED';
    this.actor.send({ type: error instanceof OfflineError ? 'OFFLINE' : failure, reason: messageOf(error) });
  }

  private hear(type: 'ADMITTED' | 'CALLER', { caller, watchers = [] }: Session): void {
    this.watchers = watchers;
    this.actor.send({ type, caller: caller ?? undefined });
  }

  private admit(session: Session): void {
    const input = new HostInput(session, this.preferences);
    this.admitted = { session, input, screen: new HostScreen(session) };
    this.encoders = pageCompression().then((found) => (this.compression = found));
    if (session.mode) this.mode = parseMode(session.mode);
    navigator.mediaDevices.ondevicechange = () => this.controls.listDevices();
  }

  /** Rejects when the call cannot go on. */
  private async dial(during: Subscription, takeOverFrom: string | undefined): Promise<void> {
    const { sources, controls, actor } = this;
    const [compression] = await Promise.all([this.encoders!, this.leaving]);
    if (during.closed) return;
    const speaker = () => controls.speaker;
    this.call = new Call(this.admitted!.session, { sources, compression, takeOverFrom, speaker });
    const { client } = this.call;
    const uplink = client.uplink!.actor;
    const read = (): void => this.note(client.status());
    // A hidden tab's title still shows the status, and this clock keeps running there.
    during.add(every(pageClock, STATUS_MS, read));
    for (const type of ['connected', 'lost'] as const) during.add(uplink.on(type, read));
    during.add(uplink.on('connected', () => actor.send({ type: 'CONNECTED' })));
    during.add(uplink.on('lost', () => actor.send({ type: 'DROPPED', offline: relayConnection.offline })));
    await client.finished;
  }

  private failToCall(error: unknown): void {
    if (error instanceof RefusedError && error.code === 'busy')
      this.actor.send({ type: 'BUSY', caller: error.caller ?? '' });
    else this.actor.send({ type: 'FAILED', reason: messageOf(error) });
  }

  private note(status: Status): void {
    this.status = status;
    this.watchers = status.watchers ?? [];
    if (status.video_mode) this.mode = parseMode(status.video_mode);
  }

  private seat(call: Call | undefined): void {
    this.admitted?.input.follow(call);
    this.admitted?.screen.follow(call);
  }

  private hangUp(): void {
    const { call } = this;
    this.call = this.status = undefined;
    this.watchers = [];
    this.during.unsubscribe();
    this.sharing.stop();
    this.seat(undefined);
    // Closing waits for the relay's answer, which may never come. The devices must not wait with it.
    call?.client.capture?.choose({ camera: 'none', microphone: 'none' });
    this.leaving = call?.client.close() ?? this.leaving;
    leaveFullScreen();
  }
}
