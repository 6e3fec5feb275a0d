/** Where progress goes: stderr for the CLI, the job's log for an action. */
export interface Logger {
  info(message: string): void;
  warn(message: string): void;
}
