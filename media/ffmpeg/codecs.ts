import type { Decoders, Encoders, HostEncoders } from '../../model/codecs.js';
import type { Log } from '../../model/ports.js';
import { H264Encoder, SCREEN_TUNING } from './h264-encoder.js';
import { HardwareJpeg } from './hardware-jpeg.js';
import { Hardware } from './hardware.js';
import { HOST_TUNING, OpusDecoder, OpusEncoder } from './opus.js';
import { Transcoder } from './transcoder.js';

export const encoders = (log: Log): Encoders => ({
  picture: () => new H264Encoder(new Hardware('encoder', log)),
  sound: (deliver) => new OpusEncoder(deliver),
});

export const hostEncoders = (log: Log): HostEncoders => ({
  screen: () => new H264Encoder(new Hardware('encoder', log), SCREEN_TUNING),
  sound: (deliver) => new OpusEncoder(deliver, HOST_TUNING),
});

/** `library` makes the encoders of libjpeg-turbo, where that is installed. */
export const decoders = (log: Log, library?: () => HardwareJpeg): Decoders => ({
  picture: () =>
    new Transcoder(new Hardware('decoder', log), new HardwareJpeg(new Hardware('jpeg', log)), library?.()),
  sound: () => new OpusDecoder(),
});
