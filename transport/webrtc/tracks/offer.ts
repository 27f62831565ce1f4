// Reads a standard WebRTC offer, and chooses what the relay takes of it: one video track and one of sound.
import { parseParams, type MediaDescription } from 'sdp-transform';
import type { Codec } from '../../../model/media.js';
import { parseSdp, unusable } from '../../sdp.js';
import { CHANNELS, readIceAndDtls, type IceAndDtls } from '../bare-sdp.js';
import { EXTENSION_URIS, type ExtensionIds, type ExtensionName } from './header-extensions.js';

/** What may be copied from an offer into its answer. */
const TOKEN = /^[\w./-]{1,64}$/;
const FEEDBACK = ['nack', 'nack pli', 'transport-cc'] as const;

export type Kind = 'video' | 'audio';
export type FeedbackName = (typeof FEEDBACK)[number];

/** What was agreed for one track. */
export interface TrackTerms {
  kind: Kind;
  codec: Codec;
  payloadType: number;
  /** The payload types of resent packets (RFC 4588) and of redundant sound (RFC 2198). */
  rtxType: number | undefined;
  redType: number | undefined;
  feedback: FeedbackName[];
  /** Whether feedback may go without a report before it (RFC 5506). FFmpeg reads no other. */
  reducedSize: boolean;
  extensions: ExtensionIds;
  /** H.264's `profile-level-id`, and any parameter sets that the offer holds. */
  profile: string | undefined;
  parameterSets: Uint8Array[];
}

/** One `m=` section. It is declined unless it has terms or is part of the downlink. */
export interface Section {
  type: string;
  protocol: string;
  mid: string;
  firstFormat: string;
  terms: TrackTerms | undefined;
  back?: 'carrier' | 'channels';
}

export interface TracksOffer {
  sections: Section[];
  tracks: TrackTerms[];
  transport: IceAndDtls;
  /** The payload type that carries the downlink, if that was asked for and offered. */
  carrierType?: number | undefined;
}

interface Format {
  type: number;
  /** In lower case, with its clock rate, as `h264/90000`. */
  name: string;
  config: string;
}

/** The parser makes a number of any field that looks like one, and leaves out those that are missing. */
const textOf = (field: string | number | undefined): string => String(field ?? '');
const parameter = ({ config }: Format, name: string): string => textOf(parseParams(config)[name]);
/** Types 64 to 95 would be taken for RTCP (RFC 5761, section 4). */
const isPayloadType = (type: number): boolean =>
  Number.isInteger(type) && type >= 0 && type < 128 && (type < 64 || type > 95);

/** In the sender's order of preference. */
function formatsOf({ payloads, rtp, fmtp }: MediaDescription, taken: ReadonlySet<unknown>): Format[] {
  const types = new Set(textOf(payloads).split(' ').map(Number));
  return [...types]
    .filter((type) => isPayloadType(type) && !taken.has(type))
    .map((type) => {
      const map = rtp.find(({ payload }) => payload === type);
      const config = textOf(fmtp.find(({ payload }) => payload === type)?.config);
      return { type, name: `${map?.codec}/${map?.rate}`.toLowerCase(), config };
    });
}

function codecOf(kind: Kind, format: Format): Codec | undefined {
  if (kind === 'audio') return format.name === 'opus/48000' ? 'opus' : undefined;
  if (format.name === 'vp8/90000') return 'vp8';
  return format.name === 'h264/90000' && parameter(format, 'packetization-mode') === '1' ? 'h264' : undefined;
}

function extensionsOf({ ext = [] }: MediaDescription): ExtensionIds {
  const ids: ExtensionIds = {};
  for (const [name, wanted] of Object.entries(EXTENSION_URIS)) {
    const found = ext.find((each) => each.uri === wanted && !('encrypt-uri' in each));
    if (found && found.value >= 1 && found.value <= 255) ids[name as ExtensionName] = Number(found.value);
  }
  return ids;
}

function termsOf(kind: Kind, media: MediaDescription, formats: Format[]): TrackTerms | undefined {
  const format = formats.find((each) => codecOf(kind, each));
  const codec = format && codecOf(kind, format);
  if (!format || !codec) return undefined;
  const own = String(format.type);
  const feedback = (media.rtcpFb ?? [])
    .filter(({ payload }) => [own, '*'].includes(textOf(payload)))
    .map(({ type, subtype }) => (subtype ? `${type} ${subtype}` : type));
  const isRtx = (each: Format) => each.name.startsWith('rtx/') && parameter(each, 'apt') === own;
  const isRed = ({ name, config }: Format) =>
    name === 'red/48000' && config.split('/').every((type) => type === own);
  const sets = parameter(format, 'sprop-parameter-sets').split(',').filter(Boolean);
  return {
    kind,
    codec,
    payloadType: format.type,
    rtxType: formats.find(isRtx)?.type,
    redType: kind === 'audio' ? formats.find(isRed)?.type : undefined,
    feedback: FEEDBACK.filter((name) => feedback.includes(name)),
    reducedSize: media.rtcpRsize !== undefined,
    extensions: extensionsOf(media),
    profile: /profile-level-id=([\da-f]{6})\b/i.exec(format.config)?.[1],
    parameterSets: sets.map((set) => Buffer.from(set, 'base64')),
  };
}

/** Marks the two sections of the downlink, if both are there, and returns the carrier's payload type. */
function takeDownlink(media: MediaDescription[], sections: Section[], bundle: string[]): number | undefined {
  const free = (at: number) => !sections[at]!.terms && bundle.includes(sections[at]!.mid);
  const carrier = media.findIndex(
    ({ type, direction }, at) => type === 'audio' && direction === 'recvonly' && free(at),
  );
  const channels = sections.find(({ firstFormat }, at) => firstFormat === CHANNELS.payloads && free(at));
  const opus = media[carrier] && formatsOf(media[carrier], new Set()).find((each) => codecOf('audio', each));
  if (!opus || channels?.type !== 'application') return undefined;
  sections[carrier]!.back = 'carrier';
  channels.back = 'channels';
  return opus.type;
}

/** Throws, with the reason, if the relay can take nothing of it. */
export function readOffer(sdp: string, downlink = false): TracksOffer {
  const session = parseSdp(sdp, 'offer');
  const bundle = textOf(session.groups?.find(({ type }) => type === 'BUNDLE')?.mids).split(' ');
  const sections: Section[] = [];
  const tracks: TrackTerms[] = [];
  let first: MediaDescription | undefined;
  for (const media of session.media) {
    const type = textOf(media.type);
    const protocol = textOf(media.protocol);
    const mid = textOf(media.mid);
    const [firstFormat = ''] = textOf(media.payloads).split(' ');
    if (![type, protocol, mid, firstFormat].every((token) => TOKEN.test(token)))
      throw unusable('a media section is malformed, or has no mid');
    if (sections.some((other) => other.mid === mid)) throw unusable('two media sections have the same mid');
    const sends = (media.direction ?? session.direction ?? 'sendrecv').startsWith('send');
    const enabled = media.port !== 0 || bundle.includes(mid);
    // All tracks share one connection, on which their payload types tell them apart.
    const joins = !first || (bundle.includes(mid) && bundle.includes(textOf(first.mid)));
    const taken = new Set(tracks.flatMap((track) => [track.payloadType, track.rtxType, track.redType]));
    const wanted = (type === 'video' || type === 'audio') && !tracks.some(({ kind }) => kind === type);
    const terms =
      wanted && sends && enabled && joins ? termsOf(type, media, formatsOf(media, taken)) : undefined;
    sections.push({ type, protocol, mid, firstFormat, terms });
    if (!terms) continue;
    tracks.push(terms);
    first ??= media;
  }
  if (!first) throw unusable('it sends none of H.264 in packetization mode 1, VP8 and Opus');
  const tagged = session.media.find(({ mid }) => textOf(mid) === bundle[0]);
  const transport = readIceAndDtls(session, bundle.includes(textOf(first.mid)) ? (tagged ?? first) : first);
  if (!downlink) return { sections, tracks, transport };
  return { sections, tracks, transport, carrierType: takeDownlink(session.media, sections, bundle) };
}
