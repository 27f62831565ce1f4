import { seatCall } from './seat.js';
export const reportsOf = ({ seat }, wanted) =>
  seat.reports.filter(({ device }) => device === wanted).map(({ data }) => data);
export const anythingHeld = (call) =>
  reportsOf(call, 'keyboard').at(-1).some(Boolean) ||
  [1, 2].some((mouse) => reportsOf(call, 'pointer').findLast(([id]) => id === mouse)?.[1]);

export async function controlled() {
  const call = await seatCall();
  const input = call.seat.open('input');
  await call.run(0.5);
  return { call, input, seat: call.seat };
}
