import { FarcamError } from '../../../model/errors.js';

/** A refusal that names its own status. A route's access rule or its handler may throw it. */
export class HttpError extends FarcamError {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}
