import { HOST_PACKET_US, type HostEncoders } from '../../../model/codecs.js';
import { soundDurationUs, type Packet, type Sound } from '../../../model/media.js';
import { OpusWriter } from '../../runtime/opus-writer.js';
import type { Outlet } from './outlet.js';
import type { HostSender } from './senders.js';

/** The host's sound as Opus. */
export class OpusSender implements HostSender {
  private readonly writer: OpusWriter;
  private readonly packets: Packet[] = [];

  constructor(
    private readonly outlet: Outlet,
    encoders: HostEncoders,
    private readonly drop: () => void,
  ) {
    outlet.compressed = true;
    this.writer = new OpusWriter(encoders, (packet) => this.packets.push(packet));
  }

  take({ data, capturedUs }: Sound): void {
    const { outlet, packets } = this;
    this.writer.write({ data, capturedUs, enqueuedUs: 0 });
    if (packets.reduce((us, packet) => us + soundDurationUs(packet), 0) < HOST_PACKET_US) return;
    const audio = packets.splice(0);
    if (outlet.hasRoom('audio')) outlet.send({ audio });
    else this.drop();
  }

  status() {
    return { codec: 'opus', path: this.outlet.path };
  }

  close(): void {
    this.writer.close();
  }
}
