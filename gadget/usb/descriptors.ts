import { DeviceMissingError } from '../../model/errors.js';
import type { Size, VideoMode } from '../../model/media.js';
import { attribute, entries } from '../../config/sysfs.js';

export interface FrameDescriptor extends Size {
  index: number;
  /** In units of 100 ns, shortest first. */
  intervals: number[];
  defaultInterval: number;
  maxBytes: number;
}

/** The camera's USB descriptors. The host has read them, so they override the settings. */
export interface CameraDescriptors {
  formatIndex: number;
  frames: FrameDescriptor[];
  defaultFrame: FrameDescriptor;
  packetBytes: number;
}

export const fpsOf = (interval: number): number => Math.max(1, Math.round(1e7 / interval));

export const modesOf = ({ frames }: CameraDescriptors): VideoMode[] =>
  frames.flatMap(({ width, height, intervals }) =>
    intervals.map((interval) => ({ width, height, fps: fpsOf(interval) })),
  );

/** Reads the MJPEG format of the UVC function in this configfs folder. */
export function readDescriptors(folder: string): CameraDescriptors {
  const format = `${folder}/streaming/mjpeg/${entries(`${folder}/streaming/mjpeg`)[0]}`;
  const number = (path: string): number => Number(attribute(path));
  const frames = entries(format)
    .map((name) => `${format}/${name}`)
    .filter((frame) => attribute(`${frame}/wWidth`) !== '')
    .map((frame) => ({
      index: number(`${frame}/bFrameIndex`),
      width: number(`${frame}/wWidth`),
      height: number(`${frame}/wHeight`),
      intervals: attribute(`${frame}/dwFrameInterval`)
        .split(/\s+/)
        .map(Number)
        .sort((a, b) => a - b),
      defaultInterval: number(`${frame}/dwDefaultFrameInterval`),
      maxBytes: number(`${frame}/dwMaxVideoFrameBufferSize`),
    }))
    .sort((a, b) => a.index - b.index);
  const defaultFrame =
    frames.find(({ index }) => index === number(`${format}/bDefaultFrameIndex`)) ?? frames[0];
  if (!defaultFrame)
    throw new DeviceMissingError(`${folder} offers no MJPEG. Use "farcam gadget up" to make the gadget.`);
  return {
    formatIndex: number(`${format}/bFormatIndex`) || 1,
    frames,
    defaultFrame,
    packetBytes: number(`${folder}/streaming_maxpacket`),
  };
}
