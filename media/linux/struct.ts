import { currentArchitecture, layoutsFor, type Layouts } from './abi.js';

export const LAYOUTS = layoutsFor(currentArchitecture());

export type FieldOf<Name extends keyof Layouts> = keyof Layouts[Name]['fields'];

/** A kernel structure, read and written in 32-bit words. Of a longer field, that is the low word. */
export class Struct<Name extends keyof Layouts> {
  readonly bytes: Buffer;
  private readonly offsets: Record<FieldOf<Name>, number>;

  constructor(name: Name, values: Partial<Record<FieldOf<Name>, number>> = {}) {
    this.bytes = Buffer.alloc(LAYOUTS[name].size);
    this.offsets = LAYOUTS[name].fields as Record<FieldOf<Name>, number>;
    for (const field in values) this.set(field, values[field as FieldOf<Name>] ?? 0);
  }

  get(field: FieldOf<Name>): number {
    return this.bytes.readUInt32LE(this.offsets[field]);
  }

  set(field: FieldOf<Name>, value: number): void {
    this.bytes.writeUInt32LE(value >>> 0, this.offsets[field]);
  }

  /** The structure's own memory, from this field on. */
  from(field: FieldOf<Name>): Buffer {
    return this.bytes.subarray(this.offsets[field]);
  }

  text(field: FieldOf<Name>): string {
    const bytes = this.from(field);
    return bytes.toString('utf8', 0, bytes.indexOf(0)).replace(/\p{C}/gu, '?');
  }
}
