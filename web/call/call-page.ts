// Does what the page's machine decides, and shows the result.
import { distinctUntilChanged, EMPTY, from, map, Subscription, switchMap } from 'rxjs';
import { createActor, type SnapshotFrom } from 'xstate';
import type { CaptureStage } from '../../actors/client/capture/capture-stage.js';
import { parseMode } from '../../config/settings/mode.js';
import type { Compression } from '../../model/codecs.js';
import { messageOf } from '../../model/errors.js';
import { RefusedError } from '../../model/link.js';
import { TRACKS, type Track, type VideoMode } from '../../model/media.js';
import type { Watcher } from '../../model/watchers.js';
import { OfflineError } from '../../transport/tunnel/gateway-client.js';
import { UnreachableError } from '../../transport/tunnel/tunnel.js';
import { INSECURE } from '../common/device-trouble.js';
import { byId, setText } from '../common/dom.js';
import { closePanel } from './ui/bar.js';
import { showCallStatus } from './ui/call-status.js';
import { Call } from './call.js';
import { pageClock } from './clock.js';
import { pageCompression } from './encode/compression.js';
import { choiceOf, Controls } from './ui/controls.js';
import { leaveFullScreen } from './ui/full-screen.js';
import { HostInput } from './input/host-input.js';
import { HostScreen } from './host/host-screen.js';
import { callerInWords, showLobby, showNotice, showView, showWatchers } from './ui/lobby.js';
import { lookIn } from './connect/look-in.js';
import { pageMachine } from './page-machine.js';
import { loadPreferences } from './preferences.js';
import { openPreview } from './devices/preview.js';
import { showSelfView } from './ui/self-view.js';
import { Sharing } from './devices/sharing.js';
import { PageSources } from './devices/sources.js';
import {
  fallbackInWords,
  hostSees,
  isConnected,
  linkInWords,
  type CallFacts,
  type Status,
} from './ui/status-text.js';
import { showTab } from './ui/tab.js';
import { wakeLock$ } from './ui/wake-lock.js';
import type { Session } from './connect/relay-connection.js';
import { way } from './connect/choose-connection.js';

/** Until the relay names its own. */
const USUAL_MODE = { width: 1280, height: 720, fps: 30 };

interface Admitted {
  session: Session;
  /** Trying the encoders takes a while, and the preview need not wait for it. */
  compression: Promise<Compression>;
  screen: HostScreen;
  input: HostInput;
}

/** The page's state, without what only a button of the join screen shows. */
function viewOf(page: SnapshotFrom<typeof pageMachine>): string {
  if (page.matches('lobby')) return 'lobby';
  return page.matches('closed') ? 'closed' : JSON.stringify(page.value);
}

export class CallPage {
  readonly actor = createActor(pageMachine, { clock: pageClock });
  readonly controls: Controls;
  admitted: Admitted | undefined;
  private readonly preferences = loadPreferences();
  private readonly sources = new PageSources(byId<HTMLVideoElement>('preview'), this.preferences);
  private readonly sharing = new Sharing(this.sources, this.preferences, () => this.call?.client.capture);
  private mode: VideoMode = USUAL_MODE;
  private preview: CaptureStage | undefined;
  private call: Call | undefined;
  /** Whether a connection of this call has failed. */
  private dropped = false;
  /** What ends with the call. */
  private during = new Subscription();
  /** The relay must hear the last call's goodbye before the next one's hello. */
  private leaving = Promise.resolve();
  /** As the relay last named them outside a call. */
  private watchers: readonly Watcher[] = [];

  constructor() {
    const { actor, sources, preferences } = this;
    this.controls = new Controls(sources, preferences, this.sharing, () => this.capture);
    actor.on('load', () => void this.load().catch((error) => this.fail(error)));
    actor.on('open-preview', () => {
      sources.previewing = true;
      this.preview = openPreview(sources, preferences, this.mode);
    });
    actor.on('close-preview', () => {
      sources.keepWarm(() => void this.preview?.close());
      this.preview = undefined;
      sources.previewing = false;
    });
    actor.on('dial', ({ takeOverFrom }) => void this.dial(takeOverFrom).catch((error) => this.fail(error)));
    actor.on('hang-up', () => this.hangUp());
    const view$ = from(actor).pipe(map(viewOf), distinctUntilChanged());
    view$.subscribe(() => this.arrive());
    view$
      .pipe(
        // The last call is closed by what the machine emits, which comes first.
        switchMap((view) => (view === 'lobby' || view === 'closed' ? lookIn(this.leaving) : EMPTY)),
      )
      .subscribe((session) => this.hear('CALLER', session));
    // Devices have names only once one of them has been allowed.
    for (const track of TRACKS)
      sources.tracks$[track].subscribe((open) => open && void this.controls.listDevices());
  }

  retry(): void {
    this.actor.send({ type: 'RETRY' });
    this.sources.askAgain();
    for (const track of TRACKS)
      if (this.stateOf(track) === 'failed') this.capture?.choose({ [track]: this.capture.choice[track] });
  }

  show(): void {
    const page = this.actor.getSnapshot();
    const { admitted, capture, sources, preferences, call } = this;
    const status: Status | undefined = call?.client.status();
    const devices = { camera: this.stateOf('camera'), microphone: this.stateOf('microphone') };
    const joined = page.matches({ calling: 'joined' });
    const facts = status && joined ? { status, devices, overUdp: call?.sentPicture } : undefined;
    const [tone, headline] = facts ? linkInWords(facts) : [];
    const watchers = status?.watchers ?? this.watchers;
    showTab({
      joined,
      watchers,
      muted: preferences.muted && capture !== undefined,
      alarm: tone === 'bad' ? headline : undefined,
    });
    admitted?.input.tend();
    if (document.hidden) return;
    if (status?.video_mode) this.mode = parseMode(status.video_mode);
    const failed = TRACKS.filter((track) => devices[track] === 'failed');
    showNotice(
      [
        page.context.trouble,
        callerInWords(page),
        status && this.dropped && !isConnected(status) ? `${way.unreachable} This page keeps trying.` : '',
        sources.troubleWith(failed),
        this.sharing.trouble,
        this.controls.trouble,
      ],
      page.matches('unavailable') || failed.some((track) => sources.troubles[track]),
    );
    showWatchers(watchers);
    showLobby(page);
    showCallStatus(facts, admitted?.screen.view);
    this.showOwn(facts);
    this.controls.show();
    admitted?.screen.show(admitted.input.controlling);
    admitted?.input.show();
  }

  private get capture(): CaptureStage | undefined {
    return this.preview ?? this.call?.client.capture;
  }

  private stateOf(track: Track): CallFacts['devices'][Track] {
    const { muted, cameraOff } = this.preferences;
    if (!this.capture || (track === 'camera' ? cameraOff && !this.sharing.active : muted)) return 'off';
    return this.sources.troubles[track] || this.sources.isAsking(track) ? 'failed' : 'on';
  }

  private showOwn(facts: CallFacts | undefined): void {
    const { capture, mode } = this;
    const camera = this.stateOf('camera');
    const unsent = facts !== undefined && camera === 'on' && !hostSees(facts);
    let caption = facts ? 'What the host sees' : 'What the host will see';
    if (camera !== 'on') caption = camera === 'off' ? 'Camera off' : 'No camera';
    else if (unsent)
      caption = facts.status.host_watching ? 'Not reaching the host' : 'The host is not watching';
    showSelfView({
      mode,
      slated: capture !== undefined && camera !== 'on',
      curtain: capture || this.actor.getSnapshot().matches('calling') ? '' : 'Your camera is closed.',
      caption: capture ? caption : '',
      unsent: unsent && facts.status.host_watching === true,
      muted: this.preferences.muted && capture !== undefined,
      level: capture?.level ?? 0,
    });
  }

  private fail(error: unknown): void {
    // A wait for the relay outlasts a gateway or a network that is away for a moment.
    const waits = error instanceof UnreachableError && this.actor.getSnapshot().matches('offline');
    const type = waits || error instanceof OfflineError ? 'OFFLINE' : 'FAILED';
    this.actor.send({ type, reason: messageOf(error) });
  }

  private async load(): Promise<void> {
    if (!window.isSecureContext || !navigator.mediaDevices) throw new Error(INSECURE);
    const [session] = await Promise.all([way.openSession(), this.controls.listDevices()]);
    if (!this.admitted) this.admit(session);
    this.hear('ADMITTED', session);
  }

  private hear(type: 'ADMITTED' | 'CALLER', { caller, watchers = [] }: Session): void {
    this.watchers = watchers;
    this.actor.send({ type, caller: caller ?? undefined });
    // A Space that was meant for a plain Join must not end somebody's call.
    if (document.activeElement === byId('join') && !this.actor.getSnapshot().can({ type: 'JOIN' }))
      byId('heading').focus();
    this.show();
  }

  private admit(session: Session): void {
    const compression = pageCompression();
    this.admitted = {
      session,
      compression,
      screen: new HostScreen(session),
      input: new HostInput(session, this.preferences),
    };
    if (session.mode) this.mode = parseMode(session.mode);
    setText(byId('who'), `${session.name} → ${session.relay.name}`);
    void compression.then((found) => setText(byId('fallback'), fallbackInWords(found)));
    byId('hearing').hidden = !session.sources.includes('speaker');
    navigator.mediaDevices.ondevicechange = () => this.controls.listDevices();
  }

  private async dial(takeOverFrom: string | undefined): Promise<void> {
    const { sources, preferences, controls, actor } = this;
    const { session, compression: finding } = this.admitted!;
    const during = (this.during = wakeLock$.subscribe());
    const [compression] = await Promise.all([finding, this.leaving]);
    if (during.closed) return;
    const choice = choiceOf(preferences);
    const speaker = () => controls.speaker;
    const call = (this.call = new Call(session, {
      sources,
      preferences,
      choice,
      compression,
      takeOverFrom,
      speaker,
    }));
    const uplink = call.client.uplink!.actor;
    during.add(
      uplink.on('lost', () => {
        this.dropped = true;
        if (way.offline) actor.send({ type: 'OFFLINE', reason: way.unreachable });
      }),
    );
    // Before this, the relay may still refuse the call.
    during.add(uplink.on('connected', () => actor.send({ type: 'CONNECTED' })));
    call.client.finished.catch((error) => {
      if (during.closed) return;
      if (error instanceof RefusedError && error.code === 'busy')
        actor.send({ type: 'BUSY', caller: error.caller ?? '' });
      else this.fail(error);
    });
  }

  private hangUp(): void {
    const { call } = this;
    this.call = undefined;
    this.dropped = false;
    this.watchers = [];
    this.during.unsubscribe();
    this.sharing.stop();
    this.admitted?.input.follow(undefined);
    this.admitted?.screen.follow(undefined);
    // Closing waits for the relay's answer, which may never come. The devices must not wait with it.
    call?.client.capture?.choose({ camera: 'none', microphone: 'none' });
    this.leaving = call?.close() ?? this.leaving;
    // An encoder may have been given up during the call.
    void this.admitted?.compression.then((found) => setText(byId('fallback'), fallbackInWords(found)));
    leaveFullScreen();
  }

  /** The focus never rests where a stray Space would end a call or start one again. */
  private arrive(): void {
    const page = this.actor.getSnapshot();
    const joined = page.matches({ calling: 'joined' });
    closePanel();
    showView(joined ? 'call' : 'lobby');
    if (joined) {
      this.admitted?.screen.follow(this.call);
      this.admitted?.input.follow(this.call);
    }
    if (!page.matches('lobby') && !page.matches('calling'))
      for (const track of TRACKS) this.sources.cool(track);
    this.show();
    const ready = page.matches('lobby') && page.context.caller === undefined;
    byId(joined ? 'stage' : ready ? 'join' : 'heading').focus({ preventScroll: true });
  }
}
