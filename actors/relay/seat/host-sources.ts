import type { Actor, SnapshotFrom } from 'xstate';
import type { feedsMachine } from '../../../machines/relay/seat/host-source.js';
import { every } from '../../../model/clock.js';
import { messageOf } from '../../../model/errors.js';
import type { Source } from '../../../model/ports.js';
import { MAX_RETURN_AGE_US, type HostSource, type Notice } from '../../../model/seat.js';
import { request, tell } from '../../runtime/decide.js';
import { DeviceSlot } from '../../runtime/device-slot.js';
import type { StageEnv } from '../../runtime/stage.js';

const TICK_MS = 500;

/** The actor of either the speaker's machine or the feeds'. */
type HostActor = Pick<Actor<typeof feedsMachine>, 'on' | 'send'> & {
  getSnapshot(): Pick<SnapshotFrom<typeof feedsMachine>, 'context' | 'status' | 'hasTag'>;
};

export interface HostDevice<T> {
  source: HostSource;
  open(): Promise<Source<T>>;
  /** Takes what the machine has let pass. */
  take(item: T): void;
  closed?(): void;
}

/** Opens and closes the devices of a host-source machine, and tells it what they do. */
export class HostSources<T extends { capturedUs: number }> {
  private readonly slots = new Map<
    HostSource,
    { device: HostDevice<T>; slot: DeviceSlot<T>; seenUs: number }
  >();
  private readonly stopTicking: () => void;

  constructor(
    private readonly env: StageEnv,
    private readonly actor: HostActor,
    devices: readonly HostDevice<T>[],
  ) {
    const { clock } = env;
    for (const device of devices)
      this.slots.set(device.source, { device, slot: this.slotFor(device), seenUs: 0 });
    actor.on('open', ({ source }) => {
      const held = this.slots.get(source);
      held?.slot.open(() => held.device.open());
    });
    actor.on('close', ({ source }) => {
      this.slots.get(source)?.device.closed?.();
      void this.slots.get(source)?.slot.close();
    });
    this.stopTicking = every(clock, TICK_MS, () => {
      const silentUs = Object.fromEntries(
        [...this.slots].map(([source, { seenUs }]) => [source, clock.nowUs() - seenUs]),
      );
      actor.send({ type: 'TICK', silentUs });
    });
  }

  /** What a viewer is told. A cause stays on show while its source is tried again. */
  notices(): Partial<Record<HostSource, Notice>> {
    const snapshot = this.actor.getSnapshot();
    const { context } = snapshot;
    const noticeOf = (source: HostSource): Notice => {
      const detail = context.troubles[source] ?? context.troubles.power;
      if (detail) return { state: 'failed', detail };
      if (context.mode === 'forced-off')
        return { state: 'off', detail: 'The operator has turned capture power off.' };
      return { state: snapshot.hasTag(`${source}.fresh`) ? 'live' : 'waiting', detail: '' };
    };
    return Object.fromEntries([...this.slots.keys()].map((source) => [source, noticeOf(source)]));
  }

  /** Throws the reason for a refusal. */
  recover(source: HostSource): { detail: string } {
    request<typeof feedsMachine>(this.actor, { type: `${source}.recover`, nowUs: this.env.clock.nowUs() });
    return { detail: `${source} is restarting.` };
  }

  async close(): Promise<void> {
    this.stopTicking();
    await Promise.all([...this.slots.values()].map(({ device, slot }) => (device.closed?.(), slot.close())));
  }

  private slotFor(device: HostDevice<T>): DeviceSlot<T> {
    const { source } = device;
    const { actor } = this;
    return new DeviceSlot<T>({
      opened: () => actor.send({ type: `${source}.opened` }),
      lost: (error) => actor.send({ type: `${source}.lost`, reason: messageOf(error) }),
      ended: () => actor.send({ type: `${source}.lost`, reason: `The media of ${source} has ended.` }),
      media: (item) => {
        const nowUs = (this.slots.get(source)!.seenUs = this.env.clock.nowUs());
        if (nowUs - item.capturedUs > MAX_RETURN_AGE_US) this.env.drops.add('bundle', 'stale');
        else if (tell<typeof feedsMachine>(actor, { type: `${source}.fresh` })) device.take(item);
      },
    });
  }
}
