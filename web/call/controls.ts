// Applies what the user chooses: to the preferences, and to the devices while they are open.
import type { CaptureStage } from '../../actors/client/capture/capture-stage.js';
import type { Choice } from '../../config/stores/choice-store.js';
import { clamp } from '../../model/basics/numbers.js';
import type { Sharing } from './devices/sharing.js';
import type { Found, PageSources } from './devices/sources.js';
import { playTestSound } from './devices/test-sound.js';
import type { SpeakerChoice } from './host/speaker.js';
import { changePreferences, choiceOf, followOtherTabs, MAX_TRIM_MS } from './preferences.js';
import type { Preferences } from './preferences.js';
import { Store } from './store.js';

export class Controls extends Store {
  found: Found = { camera: [], microphone: [], speaker: [] };
  testing = false;
  /** Why the test sound did not play. */
  trouble = '';

  constructor(
    private readonly sources: PageSources,
    private readonly preferences: Preferences,
    private readonly sharing: Sharing,
    private readonly capture: () => CaptureStage | undefined,
  ) {
    super();
    followOtherTabs(preferences, (key) => (key === 'muted' ? capture()?.mute(true) : this.applyCamera()));
  }

  /** A speaker that has been unplugged gives way to the default, since the call must still be heard. */
  get speaker(): SpeakerChoice {
    const { volume, speaker } = this.preferences;
    const present = this.found.speaker.some(({ spec }) => spec === speaker);
    return { volume: clamp(volume, 0, 1), deviceId: present ? speaker : '' };
  }

  async listDevices(): Promise<void> {
    this.found = await this.sources.list();
  }

  choose<K extends keyof Preferences>(key: K, value: Preferences[K]): void {
    changePreferences(this.preferences, { [key]: value });
    this.trouble = '';
    const { camera, microphone, quality, gain } = choiceOf(this.preferences);
    const changes: Partial<Record<keyof Preferences, Partial<Choice>>> = {
      camera: this.sharing.active ? {} : { camera },
      microphone: { microphone },
      quality: { quality },
      gain: { gain },
      // Browsers apply these only as a microphone opens.
      echoCancellation: { microphone },
      noiseSuppression: { microphone },
    };
    if (changes[key]) this.capture()?.choose(changes[key]);
  }

  trim(stepMs: number): void {
    this.choose('trimMs', clamp(this.preferences.trimMs + stepMs, -MAX_TRIM_MS, MAX_TRIM_MS));
  }

  toggleMute(): void {
    this.choose('muted', !this.preferences.muted);
    this.capture()?.mute(this.preferences.muted);
  }

  toggleCamera(): void {
    this.choose('cameraOff', !this.sharing.active && !this.preferences.cameraOff);
    this.applyCamera();
  }

  async testSound(): Promise<void> {
    const { volume, deviceId = '' } = this.speaker;
    this.trouble = volume === 0 ? 'The volume is at zero. Raise it under Settings.' : '';
    this.testing = true;
    await playTestSound(volume, deviceId).catch(
      () => (this.trouble = 'That speaker cannot play. Choose another.'),
    );
    this.testing = false;
  }

  private applyCamera(): void {
    this.sharing.stop();
    this.sources.cool('camera');
    this.capture()?.pauseCamera(this.preferences.cameraOff);
  }
}
