import { constants } from 'node:os';
import * as av from 'node-av/constants';
import { FFmpegError } from 'node-av/lib';
import { withoutSecrets } from '../../../config/secrets.js';
import { DeviceMissingError } from '../../../model/errors.js';

const CAUSES: Record<number, string> = {
  [av.AVERROR_HTTP_FORBIDDEN]: 'the server forbids it (403). Check what this user may see.',
  [av.AVERROR_HTTP_NOT_FOUND]: "the server has no such stream (404). Check the URL's path.",
  [av.AVERROR_HTTP_TOO_MANY_REQUESTS]: 'the server is busy (429). Close its other viewers.',
  [av.AVERROR_HTTP_SERVER_ERROR]: 'the server failed or is busy (5xx). Many cameras allow only one viewer.',
  [av.AVERROR_INVALIDDATA]: 'the server answers, but not with picture or sound that Farcam can read.',
  [av.AVERROR_EOF]: 'the server hung up before it sent any picture or sound.',
  [-constants.errno.ETIMEDOUT]: 'nothing came in time. Check that it is on, and close its other viewers.',
};

export const cannotOpen = (url: string, cause: string): DeviceMissingError =>
  new DeviceMissingError(`Cannot open ${withoutSecrets(url)}: ${cause}`);

/** For FFmpeg's return code. */
export function urlError(url: string, code: number): DeviceMissingError {
  if (code === av.AVERROR_HTTP_UNAUTHORIZED) {
    const cause = /\/\/[^/]*@/.test(url)
      ? 'the server refused the user name or password (401).'
      : 'the server wants a user name and password (401). Write USER:PASSWORD@ before the host.';
    return cannotOpen(url, cause);
  }
  const usual = `${FFmpegError.strerror(code)}. Check the URL and that its server is running.`;
  return cannotOpen(url, CAUSES[code] ?? usual);
}
