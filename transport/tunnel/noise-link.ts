// A tunnel under Noise, between a browser and a relay. It also runs in the page.
import { Subject } from 'rxjs';
import { concatBytes } from '../../model/basics/bytes.js';
import { attempt, FarcamError } from '../../model/errors.js';
import { MAX_CHUNK_BYTES, OPENINGS } from './frames.js';
import {
  initiate,
  newKeyPair,
  P256,
  respond,
  TAG_BYTES,
  type Ciphers,
  type KeyPair,
  type Party,
} from './noise.js';
import type { ByteLink, Tunnel } from './tunnel.js';

const PROLOGUE = new TextEncoder().encode('Farcam tunnel 1');
const MAX_PLAIN_BYTES = MAX_CHUNK_BYTES - TAG_BYTES;

export const tampered = () => new FarcamError('A message was changed on its way through the gateway.');

const partyOf = async (own: KeyPair): Promise<Party> => ({
  curve: P256,
  prologue: PROLOGUE,
  own,
  ephemeral: await newKeyPair(),
});

/** Each chunk is one Noise message. What is sent before the handshake has ended waits for it. */
class NoiseLink implements ByteLink {
  readonly incoming$ = new Subject<Uint8Array>();
  /** Takes the next chunk, in place of the cipher. */
  onHandshake: ((chunk: Uint8Array) => void) | undefined;
  private ciphers: Ciphers | undefined;
  private readonly early: Uint8Array[] = [];

  constructor(private readonly tunnel: Tunnel) {
    tunnel.incoming$.subscribe({
      next: (chunk) => this.take(chunk),
      error: (error) => this.incoming$.error(error),
      complete: () => this.incoming$.complete(),
    });
  }

  begin(ciphers: Ciphers): void {
    this.ciphers = ciphers;
    for (const bytes of this.early.splice(0)) this.send(bytes);
  }

  send(bytes: Uint8Array): void {
    const { ciphers } = this;
    if (!ciphers) return void this.early.push(bytes);
    for (let at = 0; at < bytes.length; at += MAX_PLAIN_BYTES)
      this.tunnel.send(ciphers.sending.seal(bytes.subarray(at, at + MAX_PLAIN_BYTES)));
  }

  close(): void {
    if (this.ciphers) this.tunnel.close();
    else this.tunnel.abort();
  }

  abort(): void {
    this.tunnel.abort();
  }

  private take(chunk: Uint8Array): void {
    const { onHandshake } = this;
    this.onHandshake = undefined;
    if (onHandshake) return onHandshake(chunk);
    const plain = attempt(() => this.ciphers?.receiving.open(chunk));
    if (plain) this.incoming$.next(plain);
    else this.tunnel.fail(tampered());
  }
}

export function noiseToRelay(tunnel: Tunnel, own: KeyPair, relayKey: Uint8Array): ByteLink {
  const link = new NoiseLink(tunnel);
  async function shakeHands(): Promise<void> {
    const { message, finish } = await initiate(await partyOf(own), relayKey);
    const reply = new Promise<Uint8Array>((resolve) => (link.onHandshake = resolve));
    tunnel.send(concatBytes([Uint8Array.of(OPENINGS.noise), message]));
    link.begin(await finish(await reply));
  }
  shakeHands().catch(() => tunnel.fail(new FarcamError('The answer is not from the relay that was paired.')));
  return link;
}

/** Rejects, and sends nothing, if `opening` was not made for this key. */
export async function noiseToCaller(tunnel: Tunnel, own: KeyPair, opening: Uint8Array) {
  const { reply, initiatorKey, ciphers } = await respond(await partyOf(own), opening);
  const link = new NoiseLink(tunnel);
  link.begin(ciphers);
  tunnel.send(reply);
  return { link: link as ByteLink, callerKey: initiatorKey };
}
