export interface QueueLimits {
  count: number;
  bytes: number;
  ageUs: number;
}

export type QueueDrop = 'queue-full' | 'stale';

/** A first-in, first-out queue of media. Pushing never blocks: the oldest entries make room. */
export class BoundedQueue<T extends { data: Uint8Array; capturedUs: number }> {
  private items: T[] = [];
  private bytes = 0;

  constructor(
    private readonly limits: QueueLimits,
    private readonly onDrop: (reason: QueueDrop) => void,
  ) {}

  get length(): number {
    return this.items.length;
  }

  at(index: number): T | undefined {
    return this.items.at(index);
  }

  push(item: T, nowUs: number): void {
    this.items.push(item);
    this.bytes += item.data.length;
    this.expire(nowUs);
    while (this.items.length > this.limits.count || this.bytes > this.limits.bytes) {
      this.shift();
      this.onDrop('queue-full');
    }
  }

  shift(): T | undefined {
    const item = this.items.shift();
    this.bytes -= item?.data.length ?? 0;
    return item;
  }

  /** Takes back the newest entry. */
  pop(): T | undefined {
    const item = this.items.pop();
    this.bytes -= item?.data.length ?? 0;
    return item;
  }

  expire(nowUs: number): void {
    while (this.items[0] && nowUs - this.items[0].capturedUs > this.limits.ageUs) {
      this.shift();
      this.onDrop('stale');
    }
  }

  /** Empties the queue and returns what it held. */
  takeAll(): T[] {
    const { items } = this;
    this.items = [];
    this.bytes = 0;
    return items;
  }
}
