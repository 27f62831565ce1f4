export const FAULTS = {
  'a stall of 3 s': async (call) => {
    call.network.stall(3);
    await call.run(3);
  },
  'a stall of 900 ms': async (call) => {
    call.network.stall(0.9);
    await call.run(0.9);
  },
  'a cut connection': (call) => call.network.cut(),
  'a cut that the relay does not notice': (call) => call.network.cut({ relayNotices: false }),
  'a killed and restarted relay': async (call) => {
    call.killRelay();
    await call.run(2);
    call.startRelay();
  },
  'a jump of the client clock': (call) => (call.clientClock.originUs += 3600e6),
};
