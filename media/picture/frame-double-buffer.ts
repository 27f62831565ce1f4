/** Room to spare, since the frames of one screen differ a little in size. */
const GROWTH = 1.25;

/**
 * Copies of frames that are kept for a while, made in two stores by turns. A frame's own buffer would reach V8's old
 * generation, and stay there until a full collection.
 */
export class FrameDoubleBuffer {
  private last = new Uint8Array(0);
  private spare = new Uint8Array(0);

  /** The copy is overwritten by the next but one. */
  copy(data: Uint8Array): Uint8Array {
    const fits = data.length <= this.spare.length;
    const store = fits ? this.spare : new Uint8Array(Math.ceil(GROWTH * data.length));
    this.spare = this.last;
    this.last = store;
    store.set(data);
    return store.subarray(0, data.length);
  }
}
