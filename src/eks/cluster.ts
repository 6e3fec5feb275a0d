import type { KubeConfig } from '@kubernetes/client-node';
import { UserError } from '../errors.ts';

/** A Kubernetes API server, and a way to log in to it. */
export interface Cluster {
  readonly server: string;
  /** Gives each request its TLS settings and its login. */
  readonly kubeConfig: KubeConfig;
  /** Drops a token that the server refused, so that the next request makes a new one. */
  forgetToken(): void;
  /** What to do when the server cannot be reached, and when it does not know us. */
  readonly advice: { readonly unreachable: string; readonly unauthorized: string };
}

/** A failure that may pass: a dropped connection, throttling or a server's own error. */
export class TransientError extends UserError {}
