// The rest of the seat: the host's sound and screens coming back, and input going to it.
// Each facility has a stream of its own, so that a key never waits behind a frame.
import type { Identity, Link, Refusal } from './link.js';
import type { Bundle, Packet } from './media.js';
import type { Aim } from './pointer/arrangement.js';
import type { WriteResult } from './ports.js';

export const FEEDS = ['feed-1', 'feed-2'] as const;
export type Feed = (typeof FEEDS)[number];
export type HostSource = 'speaker' | Feed;
export type Facility = HostSource | 'input';
export const FACILITIES: readonly Facility[] = ['speaker', ...FEEDS, 'input'];

/** How many streams use each. */
export type Leases = Partial<Record<Facility, number>>;

/** Media that has queued this long on its way back is not played. */
export const MAX_RETURN_AGE_US = 500_000;
export const MAX_PASTE_CHARACTERS = 10_000;
/**
 * Input that is later than this was meant for a screen that has moved on. It allows for a stall of three seconds,
 * and for a lossy link to resend and reconnect on either side of one.
 */
export const MAX_INPUT_DELAY_US = 6_000_000;
/** The most inputs that wait at either end: more than a mouse at 1000 Hz makes within that delay. */
export const MAX_WAITING_INPUTS = 8192;

export type Input =
  /**
   * `code` is a HID usage for a key. For a button, 0 is left, 1 right, 2 middle, 3 back and 4 forward. A further
   * `down` of a key is its own auto-repeat. `label` names the key to its user if it is lost, and is never sent.
   */
  | { kind: 'key' | 'button'; code: number; down: boolean; label?: string }
  /** `move` is in counts, `point` in ratios of the screen, and `wheel` in notches right and down. */
  | { kind: 'move' | 'point' | 'wheel'; x: number; y: number }
  | { kind: 'paste'; text: string; layout: string }
  /** Lets go of everything, and ends a paste. */
  | { kind: 'release' };

/** What a client decodes, and where else its media may go. */
export interface Viewer {
  /** Without `h264` it gets JPEGs, and without `opus` PCM. */
  codecs: readonly string[];
  /** That of its call, whose UDP connection may then carry the media. */
  clientId: string;
  /** Comes back as each bundle's `epoch`, so that streams on one connection can be told apart. */
  stream: number;
}

/** A frame or a packet of sound from the host, stamped on the client's clock. */
export type HostPacket = Omit<Packet, 'enqueuedUs'> & Pick<Bundle, 'repaired' | 'headroomUs'>;

/** Shows one of the host's screens. */
export interface ScreenOutput {
  /** Frames that the decoder has not begun. */
  readonly backlog: number;
  /** How long a frame takes from `show` to the eye. */
  readonly leadUs: number;
  /** Returns at once. `failed` is called if the frame cannot be decoded. */
  show(frame: HostPacket, failed: () => void): void;
}

/** One run of numbered inputs, which outlasts its streams. */
export interface InputSession {
  id: string;
  /** Rises with each stream, so that one which was held up cannot replace a later one. */
  attempt: number;
  /** Whether the relay has answered an earlier stream, and so may have had inputs. */
  resumes: boolean;
}

export interface SeatOpening {
  type: 'open';
  facility: Facility;
  /** That of the client's own call, if it has one. */
  clientId?: string | undefined;
  viewer?: Viewer | undefined;
  /** Without it, input ends with its stream. */
  session?: InputSession | undefined;
}

/**
 * `seenUs` is the relay's clock as the sender last heard it, carried forward to when the thing was done. It shows
 * how old the message is, and until when the keys are known to be held.
 */
export type SeatRequest =
  | SeatOpening
  | ({ type: 'feedback' } & ScreenFeedback)
  | { type: 'beat'; seenUs: number }
  | { type: 'input'; seenUs: number; input: Input; seq?: number | undefined }
  /** Ends the session, after the inputs before it. */
  | { type: 'stop' }
  /** `body` is JSON. */
  | { type: 'command'; id: number; name: string; body: string }
  | { type: 'ack'; seq: number; seenUs?: number };

/** How far a session has come, by the numbers of its inputs. */
export interface Progress {
  received: number;
  /** The host has taken the reports of this input and of all before it. */
  taken: number;
  /** Why the session has ended, if it has. No more of it is then typed. */
  stopped: string;
}

export interface ScreenFeedback {
  /** Nothing can be shown until a frame comes that depends on no other. */
  keyFrame: boolean;
  /** Frames wait for the decoder, so no more are wanted for now. */
  behind: boolean;
}

export interface Notice {
  state: string;
  detail: string;
  /** For input: the host's Caps Lock light, where it is known. */
  capsLock?: boolean | undefined;
  /** For a feed: how to point at it. */
  aim?: Aim | undefined;
}

export interface Pasted {
  typed: number;
  total: number;
  ended: boolean;
  /** Why it ended early, if it did. */
  error: string;
  /** The number of the paste's input in its session. */
  seq: number;
}

export type SeatEvent =
  | { type: 'ping'; relayUs: number }
  | { type: 'bundle'; bundle: Bundle }
  | ({ type: 'notice'; protocolVersion: number } & Notice)
  | ({ type: 'pasted' } & Pasted)
  | ({ type: 'progress' } & Progress)
  /** `body` is JSON. */
  | { type: 'reply'; id: number; body: string }
  | Refusal;

export type SeatToRelay = Link<SeatEvent, SeatRequest>;
/** Undefined stands for a message that could not be read. */
export type SeatToClient = Link<SeatRequest | undefined, SeatEvent> & {
  readonly identity?: Identity | undefined;
};

export type HidDevice = 'keyboard' | 'pointer';

export interface HidOutput {
  open(): Promise<void>;
  /** Never blocks. Throws when the output is broken. */
  write(device: HidDevice, report: Uint8Array): WriteResult;
  /** The host's Caps Lock light. Undefined until the host has set it. */
  readonly capsLock?: boolean | undefined;
  close(): Promise<void>;
}
