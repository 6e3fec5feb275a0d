import type { RequestOptions } from 'node:https';
import { UserError } from '../errors.ts';

/** A Kubernetes API server, and a way to log in to it. */
export interface Cluster {
  readonly server: string;
  /** What the next request needs: an agent with the roots to trust, and a token or a client certificate. */
  login(): Promise<RequestOptions>;
  /** Drops a token that the server refused, so that the next request makes a new one. */
  forgetToken(): void;
  /** What to do when the server cannot be reached, and when it does not know us. */
  readonly advice: { readonly unreachable: string; readonly unauthorized: string };
}

/** A failure that may pass: a dropped connection, throttling or a server's own error. */
export class TransientError extends UserError {}
