// One call from the page. It runs the same client as `farcam send`, with the browser's devices, codecs and socket.
import { Client } from '../../actors/client/client.js';
import { InputSender } from '../../actors/client/seat/input/input-sender.js';
import type { Compression } from '../../model/codecs.js';
import { PROTOCOL_VERSION } from '../../model/link.js';
import type { Surroundings } from '../../model/ports.js';
import { quietLog } from '../../model/basics/quiet-log.js';
import type { Feed } from '../../model/seat.js';
import { stallsOf } from '../../model/stalls.js';
import { pageClock } from './clock.js';
import { decodesOpus, PageOpusDecoder } from './host/decoders.js';
import { FeedView } from './host/feed-view.js';
import { OutgoingTracks } from './webrtc/outgoing-tracks.js';
import { captureOptions } from './devices/preview.js';
import type { PageSources } from './devices/sources.js';
import { PageSpeaker, type SpeakerChoice } from './host/speaker.js';
import { TracksDialer, transportOf } from './webrtc/tracks-dialer.js';
import type { SentPicture } from './webrtc/tracks-meter.js';
import type { Session } from './connect/relay-connection.js';
import { relayConnection } from './connect/choose-connection.js';

export interface CallOptions {
  sources: PageSources;
  compression: Compression;
  /** The one caller whose call this may end. */
  takeOverFrom?: string | undefined;
  /** Read all the time, so a change applies at once. */
  speaker: () => SpeakerChoice;
}

const log = quietLog(pageClock, (level, message) => void (level !== 'debug' && console.info(message)));
const surroundings: Surroundings = { clock: pageClock, log, stalls$: stallsOf(pageClock) };

export class Call {
  readonly client: Client;
  private readonly dialer: TracksDialer | undefined;

  constructor({ name, relay, sources: offered, hid, iceServers = [] }: Session, options: CallOptions) {
    const { sources, compression, takeOverFrom } = options;
    const transport = transportOf(location);
    const tracks = new OutgoingTracks(sources, sources.preferences);
    const output = new PageSpeaker(options.speaker);
    const decoders = decodesOpus ? () => Promise.resolve({ sound: () => new PageOpusDecoder() }) : undefined;
    const seated = offered.length > 0 || hid;
    // A gateway's ICE servers are read for each dial, since their login is short-lived.
    const servers = () => [...iceServers, ...relayConnection.iceServers];
    this.dialer = transport === 'tcp' ? undefined : new TracksDialer(tracks, servers, seated);
    this.client = new Client(surroundings, {
      self: { ...relay, name, protocolVersion: PROTOCOL_VERSION, capabilities: [] },
      clientId: crypto.randomUUID(),
      ...captureOptions(sources),
      takeOver: takeOverFrom !== undefined,
      takeOverFrom,
      dial: relayConnection.dialCall,
      udp: this.dialer,
      transport,
      playback: offered.includes('speaker')
        ? { dial: relayConnection.dialSeat, output, decoders }
        : undefined,
      seated,
      compression,
    });
    this.client.captured$.subscribe((captured) => tracks.take(captured));
  }

  /** The picture that WebRTC sends, of which the uplink knows nothing. */
  get sentPicture(): SentPicture | undefined {
    return this.dialer?.route?.meter.picture;
  }

  /** Whoever opens it closes it, and the relay sends the screen only until then. */
  openScreen(feed: Feed): FeedView {
    const { feedDrops: drops, downlink } = this.client;
    return new FeedView({ ...surroundings, drops, downlink }, feed);
  }

  /** Whoever opens it closes it, so that others can have a turn. */
  openInput(): InputSender {
    return new InputSender(surroundings, relayConnection.dialSeat, this.client.downlink);
  }
}
