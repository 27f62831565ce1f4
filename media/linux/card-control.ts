import { ALSA_CONSTANTS as A, libasound, type Handle } from './libasound.js';

/** Reads one integer control of a sound card's PCM. */
export class CardControl {
  private readonly alsa = libasound().control;
  private readonly value = Buffer.alloc(this.alsa.valueSize());
  private handle: Handle | null;

  constructor(card: number, name: string) {
    const opened: [Handle | null] = [null];
    this.handle = this.alsa.open(opened, `hw:${card}`, 0) < 0 ? null : opened[0];
    this.alsa.setInterface(this.value, A.SND_CTL_ELEM_IFACE_PCM);
    this.alsa.setName(this.value, name);
  }

  /** Undefined where the card has no such control. */
  read(): number | undefined {
    const { alsa, handle, value } = this;
    return handle !== null && alsa.read(handle, value) >= 0 ? Number(alsa.integer(value, 0)) : undefined;
  }

  close(): void {
    if (this.handle !== null) this.alsa.close(this.handle);
    this.handle = null;
  }
}
