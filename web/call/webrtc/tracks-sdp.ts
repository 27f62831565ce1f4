// What the page asks of a browser's WebRTC beyond its defaults.
import { withDialledAddress } from '../../../transport/dialled-address.js';

/** Chromium would start at 300 kbit/s, with a small picture. A link that is slower shows so in its first second. */
const START_KBPS = 2000;
const CODECS = ['video/H264', 'video/VP8', 'video/rtx'];

interface NegotiatedExtension {
  uri: string;
  direction: RTCRtpTransceiverDirection;
}

type Transceiver = RTCRtpTransceiver & {
  getHeaderExtensionsToNegotiate?(): NegotiatedExtension[];
  setHeaderExtensionsToNegotiate?(extensions: NegotiatedExtension[]): void;
};

/** Where the browser can, packets carry their capture times. Elsewhere the relay asks for sender reports. */
export function offerCaptureTimes(transceiver: Transceiver): void {
  const extensions = transceiver.getHeaderExtensionsToNegotiate?.() ?? [];
  for (const extension of extensions)
    if (extension.uri.endsWith('/abs-capture-time')) extension.direction = 'sendrecv';
  transceiver.setHeaderExtensionsToNegotiate?.(extensions);
}

/** The relay takes the first codec that it knows, and a Raspberry Pi has hardware only for H.264. */
export function preferH264(transceiver: RTCRtpTransceiver): void {
  const codecs = RTCRtpReceiver.getCapabilities('video')?.codecs ?? [];
  transceiver.setCodecPreferences?.(
    CODECS.flatMap((name) => codecs.filter(({ mimeType }) => mimeType === name)),
  );
}

/** Browsers resend sound if the answer asks for it, but never offer to. */
export const withSoundResends = (offer: string): string =>
  offer.replace(/^a=rtpmap:(\d+) opus\/.*\r\n/im, '$&a=rtcp-fb:$1 nack\r\n');

function withStartRate(answer: string): string {
  const parameter = `x-google-start-bitrate=${START_KBPS}`;
  return answer
    .replace(/^a=fmtp:.*packetization-mode=1/m, `$&;${parameter}`)
    .replace(/^a=rtpmap:(\d+) VP8\/.*\r\n/m, `$&a=fmtp:$1 ${parameter}\r\n`);
}

/** `relayHost` is the address that the relay was dialled at, if any. */
export function answerForBrowser(answer: string, relayHost: string | undefined): string {
  const tuned = withStartRate(answer);
  return relayHost === undefined ? tuned : withDialledAddress(tuned, relayHost);
}
