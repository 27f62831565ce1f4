// How the page reaches its relay: at the relay's own address, or through a gateway.
import type { IceServer } from '../../../config/net/ice-servers.js';
import type { HostKeyboard } from '../../../model/input/keymap.js';
import type { Identity, LinkToRelay, Peer } from '../../../model/link.js';
import type { Size } from '../../../model/media.js';
import type { SeatToRelay } from '../../../model/seat.js';
import type { Watcher } from '../../../model/watchers.js';

/** What the relay tells a browser that it has admitted. */
export interface Session extends Identity {
  relay: Peer;
  /** The host's sound and screens that the relay has. */
  sources: string[];
  hid: boolean;
  /** As the page loaded, for a browser that may type. Undefined until somebody has set it. */
  hostKeyboard?: HostKeyboard;
  iceServers?: IceServer[];
  /** The mode of the host's camera as the page loaded. Null while the relay's video sink is not running. */
  mode: string | null;
  /** Whoever is in a call with the relay. */
  caller?: string | null;
  watchers?: Watcher[];
}

export interface RelayConnection {
  /** Where the browser keeps its choices for this relay. */
  readonly storageKey: string;
  /** The address that was dialled, if that is the relay's or its router's. */
  readonly relayHost: string | undefined;
  /** The gateway's own, beside the relay's. */
  readonly iceServers: readonly IceServer[];
  /** Whether the relay is known to be away, while its gateway answers. */
  readonly offline: boolean;
  /** What to say when a connection has failed. */
  readonly unreachable: string;
  /** Rejects with the reason. The first that succeeds uses up the link that the page was opened with. */
  openSession(): Promise<Session>;
  readonly dialCall: () => LinkToRelay;
  readonly dialSeat: () => SeatToRelay;
  /** Of the picture that the host gets in place of the camera's. Undefined while there is none. */
  slateUrl(mode: Size): string | undefined;
  offersCertificate(): Promise<boolean>;
}
