/**
 * Goal: play what cheap IP cameras send, whatever they get wrong about multipart HTTP.
 *
 * FFmpeg reads the URL first. If that gives no whole JPEGs and no other format, the URL is opened again as
 * bare bytes, in which JPEGs are found by their own structure.
 *
 * Rejected: always looking at the bytes first. FFmpeg cannot take over a connection, and some servers allow
 * only one.
 */
import { AVERROR_EOF, AVERROR_INVALIDDATA } from 'node-av/constants';
import { Dictionary, FormatContext, InputFormat } from 'node-av/lib';
import { withoutSecrets } from '../../../config/secrets.js';
import { UsageError } from '../../../model/errors.js';
import { endOfImage, inspectJpeg } from '../../jpeg/jpeg.js';
import { JpegSplitter } from '../../jpeg/jpeg-splitter.js';
import { MAX_STILL_BYTES, Still } from '../../picture/still.js';
import { startsAsJpeg, startsAsStill } from '../../picture/still-formats.js';
import { newPacket } from '../av.js';
import { cannotOpen, urlError } from './url-errors.js';

const NETWORK_TIMEOUT_US = 5_000_000;
/** FFmpeg would read a megabyte before it gives up, which takes a slow camera many seconds. */
const QUICK_PROBE_BYTES = 32 << 10;
/** Up to this score, out of 100, FFmpeg's choice of format is a guess. */
const GUESS_SCORE = 25;
const PICTURE_FORMAT = /^(mpjpeg|mjpeg|image2)$|_pipe$/;
/** Enough for the headers of a first part and the start of its JPEG. */
const HEAD_BYTES = 1024;
/** A photo may have a second JPEG behind it, so it takes three to make a stream. */
const STREAM_JPEGS = 3;
/** A JPEG with only text before it, such as a boundary and headers. */
const TEXT_THEN_JPEG = /^[\t\r\n -~]+\xff\xd8\xff/;

/** A stream of JPEGs with anything between them, or one picture that has been read whole. */
export type RawContent = 'jpegs' | Still;

type Opened = { context: FormatContext } | { context: FormatContext; content: RawContent };

/** The caller closes the context. */
export async function openUrl(url: string): Promise<Opened> {
  if (!/^https?:/i.test(url)) return { context: await connect(url) };
  // Part of the password would be taken for the host, so the URL is neither tried nor shown.
  if (!URL.canParse(url))
    throw new UsageError(
      'The URL is not valid. Check its port, and in a password write / as %2F, ? as %3F and # as %23.',
    );
  return (await openRecognised(url)) ?? (await openRaw(url)) ?? { context: await connect(url) };
}

async function tryConnect(url: string, format: InputFormat | null, more: Record<string, number>) {
  using options = Dictionary.fromObject({
    rw_timeout: NETWORK_TIMEOUT_US,
    analyzeduration: 1_000_000,
    // RTMP reads this option as an order to listen.
    timeout: url.startsWith('rtmp') ? undefined : NETWORK_TIMEOUT_US,
    ...more,
  });
  const context = new FormatContext();
  const code = await context.openInput(url, format, options);
  if (code >= 0) return context;
  await context.closeInput();
  if (code !== AVERROR_INVALIDDATA) throw urlError(url, code);
  return undefined;
}

async function connect(url: string, format: InputFormat | null = null, more = {}): Promise<FormatContext> {
  const context = await tryConnect(url, format, more);
  if (!context) throw urlError(url, AVERROR_INVALIDDATA);
  return context;
}

const isMultipart = (context: FormatContext): boolean =>
  /^multipart\//i.test(context.getOption('mime_type') ?? '');

async function openRecognised(url: string): Promise<Opened | undefined> {
  const context = await tryConnect(url, null, { formatprobesize: QUICK_PROBE_BYTES });
  if (!context) return undefined;
  const pictures = isMultipart(context) || PICTURE_FORMAT.test(context.iformat?.name ?? '');
  if (pictures ? await readsWholeJpegs(context) : context.probeScore > GUESS_SCORE) return { context };
  await context.closeInput();
  return undefined;
}

async function readsWholeJpegs(context: FormatContext): Promise<boolean> {
  for (let count = 0; count < STREAM_JPEGS; count++) {
    using packet = newPacket();
    const data = (await context.readFrame(packet)) >= 0 ? packet.data : null;
    if (!data || !inspectJpeg(data) || endOfImage(data, 0) !== data.length) return false;
  }
  return true;
}

async function openRaw(url: string): Promise<Opened | undefined> {
  const context = await connect(url, InputFormat.findInputFormat('data'), { raw_packet_size: 1 << 16 });
  let content: RawContent | undefined;
  try {
    content = await recognise(context, url);
  } finally {
    if (!content) await context.closeInput();
  }
  return content && { context, content };
}

async function recognise(context: FormatContext, url: string): Promise<RawContent | undefined> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  let jpegs = 0;
  const splitter = new JpegSplitter(() => jpegs++);
  /** False at the end. */
  async function readMore(): Promise<boolean> {
    using packet = newPacket();
    const code = await context.readFrame(packet);
    if (code === AVERROR_EOF) return false;
    if (code < 0) throw urlError(url, code);
    const chunk = packet.data ?? Buffer.alloc(0);
    chunks.push(chunk);
    splitter.push(chunk);
    bytes += chunk.length;
    return true;
  }

  while (bytes < HEAD_BYTES && (await readMore()));
  const head = Buffer.concat(chunks);
  const text = head.toString('latin1', 0, HEAD_BYTES);
  if (isMultipart(context) || TEXT_THEN_JPEG.test(text)) return 'jpegs';
  if (/^\s*<(!doctype html|html)/i.test(text))
    throw cannotOpen(url, 'it is a web page. Use the address of the picture on that page.');
  if (!startsAsJpeg(head) && !startsAsStill(head)) return undefined;
  while (await readMore()) {
    if (startsAsJpeg(head) && jpegs >= STREAM_JPEGS) return 'jpegs';
    if (bytes > MAX_STILL_BYTES) throw cannotOpen(url, `the picture is over ${MAX_STILL_BYTES >> 20} MB.`);
  }
  return Still.from(Buffer.concat(chunks), withoutSecrets(url));
}
