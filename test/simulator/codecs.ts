// Stand-ins that weigh what real codecs would, and that show a frame whose reference was lost.
import { numbered, numberOf } from '../support/media/signal.js';
import { flatJpeg } from './devices.js';

/** Ten milliseconds of stereo CELT. */
const OPUS_HEADER = (30 << 3) | 4;

const KEPT = 4000;
const PROMISE_TURNS = 10;

export class Codecs {
  encodeMs = 8;
  decodeMs = 3;
  jpegMs = 3;
  /** Those of the frames being decoded, and whether they make that any quicker. */
  slices = 1;
  coresAreFree = false;
  /** The two steps of a frame of the host's screen. */
  screenMs = { prepare: 0, encode: 12 };
  /** The size of a change of the screen, as a share of what a frame may take. */
  screenChange = 0.9;
  /** What a stored measurement says of `decodeMs`. */
  expectedMs;
  /** Damages the next frame that is decoded. */
  damage = false;
  corrupt = 0;
  keys = 0;
  targets = [];
  videoBytes = 0;
  /** The encoded size of each frame of the camera, by its number. */
  frameBytes = [];
  /** The size of the next frame, as a share of its target. */
  sizeOf = () => 1;
  /** What the latest packets stand for, by the number that each carries. */
  private contents = new Map();
  private packets = 0;

  constructor(private time) {}

  /** Virtual time gives promises one turn for each timer, so idle timers let all that waits on this go on at once. */
  private after = (ms) =>
    new Promise((done) => {
      for (let turn = 0; turn <= PROMISE_TURNS; turn++)
        this.time.at(this.time.nowUs + ms * 1000, turn === 0 ? done : undefined);
    });

  private packed(bytes, content) {
    const number = ++this.packets;
    const data = Buffer.alloc(Math.round(bytes), number).fill(OPUS_HEADER, 0, 1);
    data.writeUInt32BE(number, 1);
    this.contents.set(number, { content, data });
    this.contents.delete(number - KEPT);
    return data;
  }

  private unpacked(bytes) {
    const { content, data } = this.contents.get(Buffer.from(bytes.subarray(1, 5)).readUInt32BE());
    if (!data.equals(bytes)) throw new Error('A packet was changed on the way.');
    return content;
  }

  compression(passes = true) {
    let previous;
    let shape;
    const encode = async (frame, target, wantsKey) => {
      await this.after(this.encodeMs);
      const key = shape !== (shape = `${target.width} ${target.fps}`) || wantsKey;
      const content = { id: numberOf(frame.data), reference: key ? undefined : previous };
      previous = content;
      this.keys = this.keys + key;
      this.targets.push(target);
      const bytes = (target.bitsPerSecond / 8) * (key ? 0.08 : this.sizeOf() / target.fps);
      this.videoBytes += bytes;
      this.frameBytes[content.id] = bytes;
      return { key, data: this.packed(bytes, content) };
    };
    const encoders = {
      picture: () => ({ encode, close() {} }),
      sound: (deliver) => ({ write: (pcm) => deliver(this.packed(60, pcm), 0), close() {} }),
    };
    return { offered: ['h264', 'opus'], passes, load: async () => encoders };
  }

  /** Each encoding of the host's screen: `{ key, repeat, bytes }`. */
  screens = [];

  /** A repeat of a frame weighs half of the one before, as it adds less and less. */
  hostEncoders = async () => {
    const screen = () => {
      let last;
      const encode = async ({ data }, target, key) => {
        await this.after(this.screenMs.encode);
        const repeat = data === last?.data && !key;
        const bytes = repeat
          ? Math.max(5, last.bytes / 2)
          : (target.bitsPerSecond / 8) * (key ? 0.08 : this.screenChange / target.fps);
        const content = { id: numberOf(data), reference: key ? undefined : last.content, repeat, bytes };
        last = { data, bytes, content };
        this.screens.push({ key, repeat, bytes });
        return { key, data: this.packed(bytes, content) };
      };
      const prepare = async ({ data }) => data === last?.data || this.after(this.screenMs.prepare);
      return { prepare, encode, close() {} };
    };
    return { screen, sound: (await this.compression().load()).sound };
  };

  /** Calls `shown(content)` for each frame, 5 ms after it was given. */
  screenOutput(shown) {
    let last;
    const show = ({ data, codec }) => {
      const content = codec ? this.unpacked(data) : { id: numberOf(data) };
      if (content.reference && content.reference !== last) this.corrupt++;
      last = content;
      void this.after(5).then(() => shown(content));
    };
    return { backlog: 0, leadUs: 5000, show };
  }

  decoders = async () => {
    let last;
    const decode = async (_, data, key) => {
      if (key) this.slices = picture.sliced ? 2 : 1;
      await this.after(this.decodeMs / (this.coresAreFree ? this.slices : 1));
      const content = this.unpacked(data);
      if (this.damage) throw ((this.damage = false), new Error('It is damaged.'));
      if (content.reference && content.reference !== last) this.corrupt++;
      last = content;
    };
    const toJpeg = async (size) => {
      const { id } = last;
      await this.after(this.jpegMs);
      return numbered((this.blank ??= flatJpeg(size)), id);
    };
    const picture = { decode, toJpeg, sliced: false, close() {} };
    return {
      picture: () => picture,
      sound: () => ({ decode: (data) => this.unpacked(data), close() {} }),
      expectedCostUs: () => this.expectedMs && this.expectedMs * 1000,
    };
  };
}
