// Converts between the seat's protobuf messages and its own. One that makes no sense becomes undefined.
import { WHOLE, type Area } from '../model/pointer/area.js';
import type { Aim } from '../model/pointer/arrangement.js';
import { FACILITIES, type Input, type SeatEvent, type SeatRequest } from '../model/seat.js';
import type { Aim__Output } from './generated/farcam/v1/Aim.js';
import type { Input__Output } from './generated/farcam/v1/Input.js';
import type { SeatEvent__Output } from './generated/farcam/v1/SeatEvent.js';
import type { SeatRequest__Output } from './generated/farcam/v1/SeatRequest.js';
import { bundleFromWire, refusalFromWire, text, toWire } from './wire.js';

const MAX_CODECS = 8;

function inputFromWire({ kind, code, down, x, y, ...paste }: Input__Output): Input | undefined {
  if (kind === 'key' || kind === 'button') return { kind, code, down };
  if (kind === 'move' || kind === 'point' || kind === 'wheel')
    return Number.isFinite(x + y) ? { kind, x, y } : undefined;
  if (kind === 'paste') return { kind, ...paste };
  return kind === 'release' ? { kind } : undefined;
}

const usable = (area: Area | null | undefined): Area | undefined =>
  area && Number.isFinite(area.x + area.y + area.width + area.height) && area.width > 0 && area.height > 0
    ? area
    : undefined;

function aimFromWire({ picture, span, crossing, measured }: Aim__Output): Aim {
  const { from, push } = crossing ?? {};
  return {
    picture: usable(picture) ?? WHOLE,
    span: usable(span),
    crossing: from && push && Number.isFinite(from.x + from.y + push.x + push.y) ? { from, push } : undefined,
    measured: usable(measured),
  };
}

export function requestFromWire(wire: SeatRequest__Output): SeatRequest | undefined {
  const { open, viewer, beat, ack, feedback, seenUs, clientId, session, seq, stop, command } = wire;
  const facility = FACILITIES.find((each) => each === open);
  const input = wire.input && inputFromWire(wire.input);
  if (input) return { type: 'input', input, seenUs, ...(seq && { seq }) };
  if (facility)
    return {
      type: 'open',
      facility,
      ...(clientId && { clientId }),
      ...(session && { session }),
      ...(viewer && { viewer: { ...viewer, codecs: viewer.codecs.slice(0, MAX_CODECS) } }),
    };
  if (feedback) return { type: 'feedback', ...feedback };
  if (command) return { type: 'command', ...command };
  if (stop) return { type: 'stop' };
  if (ack) return { type: 'ack', seq: ack, ...(seenUs && { seenUs }) };
  return beat ? { type: 'beat', seenUs } : undefined;
}

export function requestToWire(request: SeatRequest): object {
  switch (request.type) {
    case 'open':
      return { ...request, open: request.facility };
    case 'feedback':
    case 'command':
      return { [request.type]: request };
    case 'ack':
      return { ack: request.seq, seenUs: Math.round(request.seenUs ?? 0) };
    case 'stop':
      return { stop: true };
    case 'beat':
      return { beat: true, seenUs: Math.round(request.seenUs) };
    case 'input':
      return { input: request.input, seq: request.seq, seenUs: Math.round(request.seenUs) };
  }
}

export const eventToWire = (event: SeatEvent): object =>
  event.type === 'ping' ? { pingUs: event.relayUs } : toWire(event);

export function eventFromWire(wire: SeatEvent__Output): SeatEvent | undefined {
  const { pingUs, bundle, notice, pasted, refusal, progress, reply } = wire;
  if (bundle) return { type: 'bundle', bundle: bundleFromWire(bundle) };
  if (notice) {
    const { state, detail, capsLock, protocolVersion } = notice;
    const aim = notice.aim && aimFromWire(notice.aim);
    return {
      type: 'notice',
      // Version 1 did not name itself.
      protocolVersion: protocolVersion || 1,
      state: text(state),
      detail: text(detail, 500),
      ...(capsLock !== undefined && { capsLock }),
      ...(aim && { aim }),
    };
  }
  if (progress) return { type: 'progress', ...progress, stopped: text(progress.stopped, 500) };
  if (reply) return { type: 'reply', ...reply };
  if (pasted) return { type: 'pasted', ...pasted, error: text(pasted.error, 1000) };
  if (refusal) return refusalFromWire(refusal);
  return pingUs === undefined ? undefined : { type: 'ping', relayUs: pingUs };
}
