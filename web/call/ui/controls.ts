// Joins the page's controls to the preferences, and to the devices while they are open.
import type { CaptureStage } from '../../../actors/client/capture/capture-stage.js';
import type { Choice } from '../../../config/stores/choice-store.js';
import { parseMode } from '../../../config/settings/mode.js';
import { clamp } from '../../../model/basics/numbers.js';
import { byId, setText } from '../../common/dom.js';
import { showButton } from './bar.js';
import { changePreferences, followOtherTabs, MAX_TRIM_MS, type Preferences } from '../preferences.js';
import { CAN_SHARE } from '../devices/shared-display.js';
import type { Sharing } from '../devices/sharing.js';
import type { PageSources } from '../devices/sources.js';
import type { SpeakerChoice } from '../host/speaker.js';
import { CAN_CHOOSE_SPEAKER, playTestSound } from '../devices/test-sound.js';

const input = (id: string) => byId<HTMLInputElement>(id);

export function choiceOf({ camera, microphone, quality, gain }: Preferences): Choice {
  const offered = [...byId<HTMLSelectElement>('quality').options].some(({ value }) => value === quality);
  return { camera, microphone, gain, quality: offered && quality !== 'auto' ? parseMode(quality) : 'auto' };
}

export class Controls {
  /** Why the test sound did not play. */
  trouble = '';
  private speakers: string[] = [];

  constructor(
    private readonly sources: PageSources,
    private readonly preferences: Preferences,
    private readonly sharing: Sharing,
    private readonly capture: () => CaptureStage | undefined,
  ) {
    byId('mute').title = 'Ctrl+Alt+M';
    byId('mute').onclick = () => this.toggleMute();
    byId('camera-off').onclick = () => this.toggleCamera();
    byId('share').hidden = !CAN_SHARE;
    byId('share').title = 'Show a window or a tab in place of your camera';
    byId('share').onclick = () => (sharing.active ? sharing.stop() : sharing.start());
    for (const key of ['camera', 'microphone', 'quality', 'gain'] as const) {
      input(key).value = String(preferences[key]);
      input(key).oninput = () => {
        this.change({ [key]: key === 'gain' ? input(key).valueAsNumber : input(key).value });
        if (key !== 'camera' || !sharing.active) capture()?.choose({ [key]: choiceOf(preferences)[key] });
      };
    }
    for (const key of ['echoCancellation', 'noiseSuppression'] as const) {
      input(key).checked = preferences[key];
      input(key).onchange = () => {
        this.change({ [key]: input(key).checked });
        // Browsers apply these only as a microphone opens.
        capture()?.choose({ microphone: preferences.microphone });
      };
    }
    for (const [id, stepMs] of Object.entries({ earlier: -5, later: 5 }))
      byId(id).onclick = () =>
        this.change({ trimMs: clamp(preferences.trimMs + stepMs, -MAX_TRIM_MS, MAX_TRIM_MS) });
    input('volume').valueAsNumber = preferences.volume;
    input('volume').oninput = () => this.change({ volume: input('volume').valueAsNumber });
    input('speaker').disabled = !CAN_CHOOSE_SPEAKER;
    input('speaker').oninput = () => this.change({ speaker: input('speaker').value });
    byId('test-sound').onclick = () => this.testSound();
    followOtherTabs(preferences, (key) => (key === 'muted' ? capture()?.mute(true) : this.applyCamera()));
  }

  /** A speaker that has been unplugged gives way to the default, since the call must still be heard. */
  get speaker(): SpeakerChoice {
    const { volume, speaker } = this.preferences;
    return { volume: clamp(volume, 0, 1), deviceId: this.speakers.includes(speaker) ? speaker : '' };
  }

  toggleMute(): void {
    this.change({ muted: !this.preferences.muted });
    this.capture()?.mute(this.preferences.muted);
  }

  async listDevices(): Promise<void> {
    const found = await this.sources.list();
    this.speakers = found.speaker.map(({ spec }) => spec);
    for (const kind of ['camera', 'microphone', 'speaker'] as const) {
      const chosen = this.preferences[kind];
      const choices = [{ spec: 'auto', name: `Default ${kind}` }, ...found[kind]];
      if (!choices.some(({ spec }) => spec === chosen))
        choices.push({ spec: chosen, name: `The ${kind} used last` });
      byId(kind).replaceChildren(
        ...choices.map(({ spec, name }) => new Option(name, spec, false, spec === chosen)),
      );
    }
  }

  show(): void {
    const { muted, cameraOff, gain, trimMs } = this.preferences;
    const sharing = this.sharing.active;
    if (muted) showButton('mute', 'microphone-off', 'Unmute', 'off');
    else showButton('mute', 'microphone', 'Mute');
    if (cameraOff || sharing)
      showButton('camera-off', 'camera-off', 'Start camera', sharing ? undefined : 'off');
    else showButton('camera-off', 'camera', 'Stop camera');
    showButton('share', 'share', sharing ? 'Stop sharing' : 'Share', sharing ? 'on' : undefined);
    setText(byId('gain-now'), `${Math.round(100 * gain)}%`);
    setText(
      byId('trim'),
      trimMs ? `Sound ${Math.abs(trimMs)} ms ${trimMs > 0 ? 'later' : 'earlier'}` : 'No trim',
    );
  }

  private change(changed: Partial<Preferences>): void {
    changePreferences(this.preferences, changed);
    this.trouble = '';
    this.show();
  }

  private toggleCamera(): void {
    const { sharing, preferences } = this;
    this.change({ cameraOff: !sharing.active && !preferences.cameraOff });
    this.applyCamera();
  }

  private applyCamera(): void {
    this.sharing.stop();
    this.sources.cool('camera');
    this.capture()?.pauseCamera(this.preferences.cameraOff);
  }

  private async testSound(): Promise<void> {
    const label = byId('test-sound').lastElementChild!;
    const { volume, deviceId = '' } = this.speaker;
    this.trouble = volume === 0 ? 'The volume is at zero. Raise it under Settings.' : '';
    setText(label, 'Playing…');
    await playTestSound(volume, deviceId).catch(
      () => (this.trouble = 'That speaker cannot play. Choose another.'),
    );
    setText(label, 'Test sound');
  }
}
