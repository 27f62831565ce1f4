// The seat's devices in virtual time.
import { InputSender } from '../../actors/client/seat/input/input-sender.js';
import { SeatConnection } from '../../actors/client/seat/seat-connection.js';
import { Judge } from '../support/media/judge.js';
import { Camera, Microphone, Speaker } from './devices.js';
import { Network } from './network.js';
import { converter, Simulation } from './simulation.js';

export async function seatCall({ ppm = {}, feedMode = undefined, idleSinks = false, ...options } = {}) {
  const call = new Simulation({ ppm, ...options });
  const { time } = call;
  const mode = feedMode ?? call.mode;
  const clock = () => call.relayClock;
  const heard = new Judge();
  const seen = new Judge();
  const seat = {
    heard,
    seen,
    network: new Network(time, call.random, call.datagrams),
    sound: new Microphone(time, clock, heard, ppm.host ?? 0),
    screens: [new Camera(time, clock, seen, mode), new Camera(time, clock, new Judge(), mode)],
    switches: [],
    reports: [],
    hostTakesInput: true,
    identity: { name: 'typist', input: true },
    open(facility) {
      const surroundings = call.surroundings(call.clientClock);
      if (facility === 'input') {
        const sender = Object.assign(new InputSender(surroundings, seat.network.dial), { pasted: [] });
        sender.pasted$.subscribe((pasted) => sender.pasted.push(pasted));
        return sender;
      }
      const connection = Object.assign(new SeatConnection(surroundings, seat.network.dial, facility), {
        frames: [],
      });
      connection.media$.subscribe((frame) => connection.frames.push(frame));
      connection.notice$.subscribe((notice) => (connection.notice = notice));
      return connection;
    },
  };
  const feed = (screen) => ({ check: async () => {}, open: () => screen.open('screen'), converter });
  const write = (device, data) =>
    seat.hostTakesInput
      ? (seat.reports.push({ device, data: [...data], atUs: time.nowUs }), 'written')
      : 'busy';
  call.killRelay();
  call.startRelay({
    // Sinks with nothing to play would take most of a run's time.
    ...(idleSinks && { only: ['epoch-clock', 'hid'] }),
    speaker: () => seat.sound.open('speaker'),
    feeds: {
      mode,
      devices: { 'feed-1': feed(seat.screens[0]), 'feed-2': feed(seat.screens[1]) },
      power: { unit: 'capture', switch: async (on) => void seat.switches.push(on) },
    },
    hid: { output: { open: async () => {}, write, close: async () => {} }, pasteRate: 50, screen: mode },
  });
  seat.network.accept = (link) => call.relay.acceptSeat({ ...link, identity: seat.identity });
  seat.listen = () =>
    call.startClient({ playback: { dial: seat.network.dial, output: new Speaker(time, heard, ppm.ear) } });
  await call.run(0.1);
  return Object.assign(call, { seat });
}
