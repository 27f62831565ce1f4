import { FarcamError } from '../model/errors.js';

export type FailureCode =
  | 'unreadable'
  | 'not-media'
  | 'no-picture'
  | 'no-sound'
  | 'no-frames'
  | 'partial-frame'
  | 'no-samples'
  | 'decoder-failure'
  | 'no-timestamps'
  | 'bad-timestamps'
  | 'no-stimulus'
  | 'low-contrast'
  | 'flicker'
  | 'too-quiet'
  | 'no-pairs';

/** A recording that cannot be judged. `code` is for programs, and `facts` join the report. */
export class AnalysisError extends FarcamError {
  constructor(
    readonly code: FailureCode,
    message: string,
    readonly facts: object = {},
  ) {
    super(message);
  }
}
