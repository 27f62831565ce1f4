/** A failure whose message tells the user the cause and the fix. It is shown without a stack trace. */
export class FarcamError extends Error {
  readonly exitCode: number = 1;
}

/** A wrong flag, setting or path. */
export class UsageError extends FarcamError {
  override readonly exitCode = 2;
}

/** A device that is absent now, and may be plugged in later. */
export class DeviceMissingError extends FarcamError {
  override readonly exitCode = 2;
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Undefined in place of anything that `work` throws. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** The `ENOENT` of a Node.js system error. */
export const codeOf = (error: unknown): string | undefined =>
  error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
