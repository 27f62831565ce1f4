// The call's status in plain words, for the page.
import type { Client } from '../../actors/client/client.js';
import type { UplinkStage } from '../../actors/client/uplink-stage.js';
import type { Tone } from '../common/health-colours.js';

type Status = ReturnType<Client['status']> & Partial<ReturnType<UplinkStage['facts']>['status']>;

export function linkInWords(status: Status): [tone: Tone, headline: string, detail: string] {
  const { health, detail, quality_step: step, round_trip_ms: roundTrip, sent_mode: mode, stages } = status;
  if (!stages.uplink?.includes('connected'))
    return status.connections
      ? ['bad', 'Reconnecting', 'The connection was lost. This page keeps trying.']
      : ['idle', 'Connecting', detail];
  if (health === 'starting') return ['idle', 'Starting', detail];
  if (['stale', 'healing', 'failed'].includes(health)) return ['bad', 'Interrupted', detail];
  if (health === 'lagging') return ['warn', 'Delayed', detail];
  if (step === 'smaller' || step === 'fewer-frames')
    return ['warn', 'Slow connection', 'The picture is reduced so that your voice stays clear.'];
  if (health === 'dropping') return ['warn', 'Unsteady', 'A little of the call is being lost.'];
  return [
    'good',
    'Good connection',
    `Sending ${mode?.replace('@', ' at ')} fps, ${Math.round(roundTrip ?? 0)} ms from the relay.`,
  ];
}

export function hostInWords({ host_watching: watching, host_listening: listening }: Status): string {
  if (typeof watching !== 'boolean') return '';
  if (watching)
    return listening ? 'The host is watching and listening.' : 'The host is watching, but not listening.';
  return listening
    ? 'The host is listening, but not watching.'
    : 'The host is neither watching nor listening.';
}
