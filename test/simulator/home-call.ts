import { Simulation } from './simulation.js';
import { withVendorSegment } from '../support/media/pictures.js';

/** A 720p30 call whose frames weigh 35 Mbit/s. */
export const homeCall = (network = {}, { codec = 'auto', client, ...options } = {}, prepare = () => {}) =>
  Simulation.call(
    { mode: { width: 1280, height: 720, fps: 30 }, client: { codec, ...client }, ...options },
    (call) => {
      const filler = Buffer.alloc(42_000);
      call.camera.jpeg = [1, 2, 3].reduce(
        (jpeg) => withVendorSegment(jpeg, filler),
        Buffer.from(call.camera.jpeg),
      );
      Object.assign(call.network, { overheadBytes: 150, ...network });
      prepare(call);
    },
  );

export const qualityStep = (call) => call.client.status().quality_step;
