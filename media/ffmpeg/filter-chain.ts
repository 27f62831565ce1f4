import { avChannelLayoutDescribe, FilterGraph, type FilterContext, type Frame } from 'node-av/lib';
import { FarcamError } from '../../model/errors.js';
import { check, newFrame } from './av.js';

/** The source of a graph that takes frames like this one. */
export function describe(frame: Frame): string {
  if (frame.width > 0) {
    const size = `video_size=${frame.width}x${frame.height}:pix_fmt=${frame.format}`;
    return `buffer@in=${size}:colorspace=${frame.colorSpace}:range=${frame.colorRange}`;
  }
  const { channelLayout, sampleRate, format } = frame;
  const layout = channelLayout.mask ? avChannelLayoutDescribe(channelLayout) : `${channelLayout.nbChannels}C`;
  return `abuffer@in=sample_rate=${sampleRate}:sample_fmt=${format}:channel_layout='${layout}'`;
}

/** FFmpeg filters in a row, rebuilt whenever they or the frames' format change. Input is stamped in microseconds. */
export class FilterChain {
  private built:
    { text: string; graph: FilterGraph; input: FilterContext; output: FilterContext } | undefined;
  private readonly frame = newFrame();

  /** Each frame yielded lasts until the next. */
  async *run(frame: Frame, filters: string): AsyncGenerator<Frame> {
    const output = this.feed(frame, filters);
    for (this.frame.unref(); (await output.buffersinkGetFrame(this.frame)) >= 0; this.frame.unref()) {
      yield this.frame;
    }
  }

  /** The same on this thread, for work too small to be worth handing over. */
  *runNow(frame: Frame, filters: string): Generator<Frame> {
    yield* this.pull(this.feed(frame, filters));
  }

  /** What the filters still hold, at the end of the input. */
  *drain(): Generator<Frame> {
    this.built?.input.buffersrcAddFrameSync(null);
    if (this.built) yield* this.pull(this.built.output);
  }

  close(): void {
    this.built?.graph.free();
    this.frame.free();
  }

  private *pull(output: FilterContext): Generator<Frame> {
    for (this.frame.unref(); output.buffersinkGetFrameSync(this.frame) >= 0; this.frame.unref())
      yield this.frame;
  }

  private feed(frame: Frame, filters: string): FilterContext {
    const sink = frame.width > 0 ? 'buffersink' : 'abuffersink';
    const { input, output } = this.build(`${describe(frame)}:time_base=1/1000000,${filters},${sink}@out`);
    check(input.buffersrcAddFrameSync(frame), 'Cannot convert');
    return output;
  }

  private build(text: string) {
    if (this.built?.text === text) return this.built;
    this.built?.graph.free();
    this.built = undefined;
    const graph = new FilterGraph();
    graph.alloc();
    graph.nbThreads = 1;
    check(graph.parse2(text), 'Cannot set up the conversion');
    check(graph.configSync(), 'Cannot set up the conversion');
    const [input, output] = ['@in', '@out'].map((end) =>
      graph.filters?.find(({ name }) => name?.endsWith(end)),
    );
    if (!input || !output) throw new FarcamError('Cannot set up the conversion.');
    return (this.built = { text, graph, input, output });
  }
}
