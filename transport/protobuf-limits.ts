/**
 * Counts what a protobuf message holds before it is decoded.
 *
 * Two bytes on the wire can become an object of 200 in memory, so a limit on a message's length is not
 * enough. This reads each field just as the decoder will, by its declared type and whatever its tag
 * says, so that the two cannot disagree on where a field ends. It allocates nothing for a field.
 */
import protobuf from 'protobufjs/light.js';
import { MAX_AUDIO_PACKETS, MAX_CONTROL_BYTES } from '../model/limits.js';

/** The most fields in one message. The fullest bundle has about 3,600. */
export const MAX_FIELDS = 8192;
/** Entries in one list or map. */
export const MAX_ENTRIES = MAX_AUDIO_PACKETS;
/** The wire type of a group, which proto3 never writes and which can hide any number of fields. */
const GROUP = 3;

export class OversizedError extends Error {}

type Scalar = 'bool' | 'double' | 'int32' | 'uint32' | 'int64' | 'uint64';

class Screen {
  private fields = 0;
  private textBytes = 0;

  constructor(private readonly reader: protobuf.Reader) {}

  message(type: protobuf.Type, end: number): void {
    let entries: number[] | undefined;
    this.eachField(end, (id) => {
      const field = type.fieldsById[id];
      if (!field) return false;
      if (field.repeated || field.map) {
        entries ??= [];
        entries[id] = (entries[id] ?? 0) + 1;
        if (entries[id] > MAX_ENTRIES) throw new OversizedError(`over ${MAX_ENTRIES} of ${field.name}`);
      }
      if (field instanceof protobuf.MapField) this.mapEntry(field);
      else this.value(field.type, field.resolvedType);
      return true;
    });
  }

  /** `read` answers false for a field that it does not know. */
  private eachField(end: number, read: (id: number) => boolean): void {
    const { reader } = this;
    while (reader.pos < end) {
      if (++this.fields > MAX_FIELDS) throw new OversizedError(`over ${MAX_FIELDS} fields`);
      const tag = reader.uint32();
      if (read(tag >>> 3)) continue;
      if ((tag & 7) === GROUP) throw new Error('a group');
      reader.skipType(tag & 7);
    }
    if (reader.pos > end) throw new Error('a field that runs past its message');
  }

  private mapEntry({ keyType, type, resolvedType }: protobuf.MapField): void {
    this.eachField(this.endOfValue(), (id) => {
      if (id === 1) this.value(keyType, null);
      if (id === 2) this.value(type, resolvedType);
      return id === 1 || id === 2;
    });
  }

  private value(name: string, resolved: protobuf.Type | protobuf.Enum | null): void {
    const { reader } = this;
    if (resolved instanceof protobuf.Type) return this.message(resolved, this.endOfValue());
    if (name !== 'string' && name !== 'bytes') return void reader[resolved ? 'int32' : (name as Scalar)]();
    const end = this.endOfValue();
    if (name === 'string') this.textBytes += end - reader.pos;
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
export function screenProtobuf(type: protobuf.Type, bytes: Uint8Array): void {
  new Screen(protobuf.Reader.create(bytes)).message(type, bytes.length);
}
