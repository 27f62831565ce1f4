// Variables of Lesavka that mean the same as a setting here, so that its deployments keep their values.
import type { Environment, SettingKey } from './settings.js';

export interface Candidate {
  /** Where the value came from, for messages. */
  origin: string;
  value: unknown;
}

type Reader = (env: Environment) => Candidate | undefined;

const variable =
  (suffix: string, convert = (value: string): unknown => value): Reader =>
  (env) => {
    const value = env[`LESAVKA_${suffix}`]?.trim();
    return value ? { origin: `LESAVKA_${suffix}`, value: convert(value) } : undefined;
  };

const microseconds = (suffix: string): Reader =>
  variable(suffix, (value) => (Number.isFinite(Number(value)) ? Number(value) / 1000 : value));

/** A mode from three variables. Without `defaults`, all three are needed. */
const triple =
  (prefix: string, defaults: string[] = []): Reader =>
  (env) => {
    const given = ['WIDTH', 'HEIGHT', 'FPS'].map((part) => env[`LESAVKA_${prefix}_${part}`]?.trim());
    const [width, height, fps] = given.map((value, index) => value || defaults[index]);
    if (!given.some(Boolean) || !width || !height || !fps) return undefined;
    return { origin: `LESAVKA_${prefix}_WIDTH, _HEIGHT and _FPS`, value: `${width}x${height}@${fps}` };
  };

const READERS: Partial<Record<SettingKey, Reader[]>> = {
  mic: [variable('MIC_SOURCE', (value) => (value === 'auto' ? value : `alsa:${value}`))],
  gain: [variable('MIC_GAIN')],
  quality: [triple('CAM')],
  strict: [variable('REQUIRE_EXPLICIT_MEDIA_SOURCES')],
  mode: [variable('UVC_MODE'), triple('UVC', ['1280', '720', '30'])],
  audioOut: [variable('UAC_DEV', (value) => `alsa:${value}`)],
  audioBufferMs: [microseconds('UAC_BUFFER_TIME_US')],
  audioLatencyMs: [microseconds('UAC_LATENCY_TIME_US')],
  blindHeal: [variable('UPSTREAM_BLIND_HEAL')],
  powerUnit: [variable('CAPTURE_POWER_UNIT')],
  audioOffsetMs: [microseconds('UPSTREAM_AUDIO_PLAYOUT_OFFSET_US')],
  videoOffsetMs: [microseconds('UPSTREAM_VIDEO_PLAYOUT_OFFSET_US')],
};

export const fromLesavka = (key: SettingKey, env: Environment): Candidate | undefined =>
  READERS[key]?.map((read) => read(env)).find(Boolean);
