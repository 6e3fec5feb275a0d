/** A problem that the user can mend. Entry points print it without a stack trace. */
export class UserError extends Error {
  /** What to do about it. */
  readonly advice: string | undefined;
  /** 1: the work failed. 2: wrong usage or config. */
  readonly exitCode: 1 | 2 = 1;

  constructor(message: string, advice?: string, options?: ErrorOptions) {
    super(message, options);
    this.advice = advice;
  }
}

/** Wrong usage or config: nothing was tried. */
export class UsageError extends UserError {
  override readonly exitCode = 2;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The message and the advice, as entry points print them. */
export function describeError(error: unknown): string {
  const advice = error instanceof UserError ? error.advice : undefined;
  return advice === undefined ? messageOf(error) : `${messageOf(error)}\n${advice}`;
}
