// Bounds that more than one stage relies on. docs/reference/protocol.md states them for users.

/** Media older than this is never played. Calibration offsets do not count towards it. */
export const MAX_AGE_US = 1_000_000;
/** The client gives up earlier, which leaves the rest of the age budget to the network. */
export const MAX_CLIENT_AGE_US = 500_000;
/** Media captured further apart than this cannot have been bundled by a sane client. */
export const MAX_SPAN_US = 750_000;
/** How far ahead of the clock a stamp may be, which covers the error of the clock offset. */
export const MAX_LEAD_US = 80_000;
/** The most playout delay that a client may ask for on top. */
export const MAX_HEADROOM_US = 200_000;
/** A call goes live within this time or fails visibly. */
export const STARTUP_DEADLINE_US = 60_000_000;

/** A 4K webcam frame is 1 to 3 MB. */
export const MAX_FRAME_BYTES = 8 << 20;
/** A frame and its sound, with room to spare. A longer message is not even read, and ends its stream. */
export const MAX_MESSAGE_BYTES = MAX_FRAME_BYTES + (2 << 20);
/** Any message without media: a greeting, a command, input. The longest paste is 40 kB. */
export const MAX_CONTROL_BYTES = 64 << 10;
/** A browser's offer is about 7 kB. */
export const MAX_SDP_BYTES = 32 << 10;
export const MAX_AUDIO_PACKETS = 512;
/** The most that a stream may hold unacknowledged. */
export const MAX_IN_FLIGHT_BYTES = 2 * MAX_FRAME_BYTES;
export const MAX_BUNDLES_PER_SECOND = 500;
/** Pixels on either side of a picture from a source. */
export const MAX_PICTURE_SIDE = 8192;
export const MAX_MODE_SIDE = 4096;
export const MAX_MODE_FPS = 120;

export const MAX_GAIN = 4;
export const MAX_OFFSET_MS = 1500;
