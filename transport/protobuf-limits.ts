/**
 * Counts what a protobuf message holds before it is decoded.
 *
 * Two bytes on the wire can become an object of 200 in memory, so a limit on a message's length is not
 * enough. This reads each field just as the decoder will, by its declared type and whatever its tag
 * says, so that the two cannot disagree on where a field ends. It allocates nothing for a field.
 */
import protobuf from 'protobufjs/minimal.js';
import { MAX_AUDIO_PACKETS, MAX_CONTROL_BYTES } from '../model/limits.js';
import { LAYOUTS } from './generated/code.js';

/** The most fields in one message. The fullest bundle has about 3,600. */
export const MAX_FIELDS = 8192;
/** Entries in one list or map. */
export const MAX_ENTRIES = MAX_AUDIO_PACKETS;
/** The wire type of a group, which proto3 never writes and which can hide any number of fields. */
const GROUP = 3;

export class OversizedError extends Error {}

type Scalar = 'bool' | 'float' | 'double' | 'int32' | 'uint32' | 'int64' | 'uint64';

/** A message's fields by number. A `type` is a scalar's name, or the name of another layout. */
type Layout = Record<number, { type: string; list?: boolean } | undefined>;
const layouts = new Map<string, Layout>(Object.entries(LAYOUTS));

class Counter {
  private fields = 0;
  private textBytes = 0;

  constructor(private readonly reader: protobuf.Reader) {}

  message(layout: Layout, end: number): void {
    const { reader } = this;
    let entries: number[] | undefined;
    while (reader.pos < end) {
      if (++this.fields > MAX_FIELDS) throw new OversizedError(`over ${MAX_FIELDS} fields`);
      const tag = reader.uint32();
      const id = tag >>> 3;
      const field = layout[id];
      if (field?.list) {
        entries ??= [];
        entries[id] = (entries[id] ?? 0) + 1;
        if (entries[id] > MAX_ENTRIES) throw new OversizedError(`over ${MAX_ENTRIES} of ${field.type}`);
      }
      if (field) this.value(field.type);
      else if ((tag & 7) === GROUP) throw new Error('a group');
      else reader.skipType(tag & 7);
    }
    if (reader.pos > end) throw new Error('a field that runs past its message');
  }

  private value(type: string): void {
    const { reader } = this;
    const layout = layouts.get(type);
    if (layout) return this.message(layout, this.endOfValue());
    if (type !== 'string' && type !== 'bytes') return void reader[type as Scalar]();
    const end = this.endOfValue();
    if (type === 'string') this.textBytes += end - reader.pos;
    if (this.textBytes > MAX_CONTROL_BYTES) throw new OversizedError('too much text');
    reader.pos = end;
  }

  private endOfValue(): number {
    const end = this.reader.uint32() + this.reader.pos;
    if (end > this.reader.len) throw new Error('a field that runs past its message');
    return end;
  }
}

/** Throws an OversizedError past a limit, and a plain one for bytes that are no message. */
export function checkLimits(message: keyof typeof LAYOUTS, bytes: Uint8Array): void {
  new Counter(protobuf.Reader.create(bytes)).message(LAYOUTS[message], bytes.length);
}
