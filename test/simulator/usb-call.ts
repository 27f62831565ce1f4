import { Simulation } from './simulation.js';

export const usbCall = (options = {}, prepare = undefined) =>
  Simulation.call({ usb: true, ...options }, prepare);
