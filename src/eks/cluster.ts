import type { Agent, RequestOptions } from 'node:https';
import { UserError } from '../errors.ts';

/** A Kubernetes API server, and a way to log in to it. */
export interface Cluster {
  readonly server: string;
  /** Holds the roots to trust, and keeps connections open between polls. */
  readonly agent: Agent;
  /** What the next request needs to log in: headers, or a client certificate. */
  login(): Promise<Pick<RequestOptions, 'headers' | 'cert' | 'key'>>;
  /** Drops a token that the server refused, so that the next request makes a new one. */
  forgetToken(): void;
  /** What to do when the server cannot be reached, and when it does not know us. */
  readonly advice: { readonly unreachable: string; readonly unauthorized: string };
}

/** A failure that may pass: a dropped connection, throttling or a server's own error. */
export class TransientError extends UserError {}
