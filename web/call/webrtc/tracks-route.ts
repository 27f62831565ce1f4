// One WebRTC connection, on which the browser itself encodes, paces and repairs the page's tracks.
import { Subject, type Subscription } from 'rxjs';
import { every, pause } from '../../../model/clock.js';
import type { PathReading, PictureLimit, UdpRoute } from '../../../model/paths/datagrams.js';
import { pageClock } from '../clock.js';
import type { OutgoingTracks, Sendable } from './outgoing-tracks.js';
import { PictureSender } from './picture-sender.js';
import { HAS_DOWNLINK, TracksDownlink } from './tracks-downlink.js';
import { TracksMeter } from './tracks-meter.js';
import { answerForBrowser, offerCaptureTimes, preferH264, withSoundResends } from './tracks-sdp.js';
import { relayConnection } from '../connect/choose-connection.js';

/** A STUN or TURN server that does not answer must not hold up the addresses that are known. */
const GATHER_MS = 1500;
const READING_MS = 100;

export class TracksRoute implements UdpRoute {
  sdp = '';
  readonly readings$ = new Subject<PathReading>();
  readonly meter = new TracksMeter();
  readonly back: TracksDownlink | undefined;
  private readonly picture: PictureSender;
  private readonly sound: RTCRtpSender;
  private carrying: Subscription | undefined;
  private stopReading: (() => void) | undefined;
  private pictureLimit: PictureLimit | undefined;
  private reading = false;

  constructor(
    private readonly connection: RTCPeerConnection,
    private readonly tracks: OutgoingTracks,
    downlink: boolean,
  ) {
    const video = connection.addTransceiver('video', { direction: 'sendonly' });
    const audio = connection.addTransceiver('audio', { direction: 'sendonly' });
    preferH264(video);
    [video, audio].forEach(offerCaptureTimes);
    this.picture = new PictureSender(video.sender);
    this.sound = audio.sender;
    this.back = downlink && HAS_DOWNLINK ? new TracksDownlink(connection) : undefined;
    connection.onconnectionstatechange = () => {
      const state = connection.connectionState;
      if (state === 'connected') this.stopReading ??= every(pageClock, READING_MS, () => void this.read());
      if (state === 'failed' || state === 'closed') this.close();
    };
  }

  async describe(): Promise<void> {
    const { connection } = this;
    const gathered = new Promise<void>((resolve) => {
      connection.onicegatheringstatechange = () => connection.iceGatheringState === 'complete' && resolve();
    });
    await connection.setLocalDescription();
    await Promise.race([gathered, pause(pageClock, GATHER_MS)]);
    this.sdp = withSoundResends(connection.localDescription?.sdp ?? '');
  }

  accept(answer: string): void {
    this.connection
      .setRemoteDescription({ type: 'answer', sdp: answerForBrowser(answer, relayConnection.relayHost) })
      .then(() => {
        // A browser with no codec in common for one kind would carry half a call.
        if (
          this.connection
            .getTransceivers()
            .some(({ direction, currentDirection }) => currentDirection !== direction)
        )
          throw new Error('The relay declined a track.');
      })
      .catch((error) => this.fail(error));
  }

  carry(on: boolean): void {
    this.carrying?.unsubscribe();
    this.carrying = on ? this.tracks.sendable$.subscribe((sendable) => this.send(sendable)) : undefined;
    this.carrying?.add(
      this.tracks.frames$.subscribe(() => void this.picture.noteFrame().catch((error) => this.fail(error))),
    );
    if (!on) this.send({});
  }

  limit(picture: PictureLimit): void {
    this.pictureLimit = picture;
  }

  usesTurn(): boolean {
    return this.meter.usesTurn;
  }

  close(): void {
    this.carrying?.unsubscribe();
    this.stopReading?.();
    this.connection.close();
    this.back?.close();
    this.readings$.complete();
  }

  private fail(error: unknown): void {
    if (this.connection.signalingState !== 'closed') console.info(`WebRTC failed: ${String(error)}`);
    this.close();
  }

  private send({ camera, microphone }: Sendable): void {
    Promise.all([this.picture.send(camera), this.sound.replaceTrack(microphone ?? null)]).catch((error) =>
      this.fail(error),
    );
  }

  private async read(): Promise<void> {
    if (this.reading) return;
    this.reading = true;
    try {
      const obstacle = this.tracks.obstacle();
      if (obstacle) throw new Error(obstacle);
      this.readings$.next(this.meter.read(await this.connection.getStats(), pageClock.nowUs()));
      if (this.pictureLimit) await this.picture.fit(this.pictureLimit);
    } catch (error) {
      this.fail(error);
    }
    this.reading = false;
  }
}
