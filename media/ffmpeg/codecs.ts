import type { Decoders, Encoders, HostEncoders, SoundDecoders } from '../../model/codecs.js';
import type { Log } from '../../model/ports.js';
import { ExternalJpeg } from './picture/external-jpeg.js';
import { H264Encoder, SCREEN_TUNING } from './video/h264-encoder.js';
import { Hardware } from './video/hardware.js';
import { HOST_TUNING, OpusDecoder, OpusEncoder } from './sound/opus.js';
import { Transcoder } from './video/transcoder.js';

export const encoders = (log: Log): Encoders => ({
  picture: () => new H264Encoder(new Hardware('encoder', log)),
  sound: (deliver) => new OpusEncoder(deliver),
});

export const hostEncoders = (log: Log): HostEncoders => ({
  screen: () => new H264Encoder(new Hardware('encoder', log), SCREEN_TUNING),
  sound: (deliver) => new OpusEncoder(deliver, HOST_TUNING),
});

export const soundDecoders: SoundDecoders = { sound: () => new OpusDecoder() };

/** `library` makes the encoders of libjpeg-turbo, where that is installed. */
export const decoders = (log: Log, library?: () => ExternalJpeg): Decoders => ({
  picture: () =>
    new Transcoder(new Hardware('decoder', log), new ExternalJpeg(new Hardware('jpeg', log)), library?.()),
  ...soundDecoders,
});
