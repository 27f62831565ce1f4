const FLOOR_DB = -60;

/** `peak` is from 0 to 1. It is shown in decibels, as ears hear it. */
export function showLevel(meter: HTMLElement, peak: number): void {
  const share = Math.max(0, 1 - (20 * Math.log10(peak || 1e-9)) / FLOOR_DB);
  meter.style.setProperty('--level', share.toFixed(3));
  meter.ariaValueNow = (100 * share).toFixed(0);
}
