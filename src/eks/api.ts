// Requests go through node:https. docs/deploy.md says why not through client-node's generated clients.
import type { IncomingMessage } from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, UserError } from '../errors.ts';
import type { Logger } from '../logger.ts';
import { type Cluster, TransientError } from './cluster.ts';
import { proxyOptions } from './proxy.ts';

const SILENCE_MS = 15_000;
const FIRST_DELAY_MS = 200;
const LONGEST_DELAY_MS = 10_000;
/** A server that has never answered is more likely out of reach than briefly down. */
const ATTEMPTS_AT_FIRST_CONTACT = 3;

export interface ApiRequest {
  readonly method: 'GET' | 'POST' | 'DELETE';
  readonly path: string;
  readonly query?: Record<string, string>;
  readonly body?: object;
}

/** The server answered, with a status that is not success. */
export class StatusError extends UserError {
  readonly status: number;
  readonly retryAfterMs: number;

  constructor(response: IncomingMessage, detail: string, advice?: string) {
    super(`Kubernetes answered ${response.statusCode}: ${detail}`, advice);
    this.status = response.statusCode ?? 0;
    this.retryAfterMs = Number(response.headers['retry-after']) * 1000 || 0;
  }
}

export function hasStatus(error: unknown, ...statuses: number[]): error is StatusError {
  return error instanceof StatusError && statuses.includes(error.status);
}

export interface ApiOptions {
  readonly log: Logger;
  readonly signal?: AbortSignal;
  /** How long one call rides out 429, 5xx and dropped connections. */
  readonly patienceMs: number;
}

function statusMessage(body: string): string {
  try {
    return (JSON.parse(body) as { message?: string }).message ?? body;
  } catch {
    return body.trim().slice(0, 500);
  }
}

export class KubernetesApi {
  readonly #cluster: Cluster;
  readonly #options: ApiOptions;
  #hasAnswered = false;

  constructor(cluster: Cluster, options: ApiOptions) {
    this.#cluster = cluster;
    this.#options = options;
  }

  /** Sends a request until it is answered for good, and gives the answer's JSON. */
  async call<Answer>(request: ApiRequest): Promise<Answer> {
    const { log, signal, patienceMs } = this.#options;
    let giveUpAt: number | undefined;
    let refusals = 0;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.#json<Answer>(await this.open(request, signal));
      } catch (error) {
        signal?.throwIfAborted();
        giveUpAt ??= performance.now() + patienceMs;
        // The token may have expired on the way, so a first 401 earns a try with a new one.
        const retry = hasStatus(error, 401) ? ++refusals === 1 : this.#mayPass(error, attempt);
        const backoff = Math.min(FIRST_DELAY_MS * 2 ** (attempt - 1), LONGEST_DELAY_MS);
        const delay = Math.max(backoff, error instanceof StatusError ? error.retryAfterMs : 0);
        if (!retry || performance.now() + delay > giveUpAt) throw error;
        log.info(`Trying again in ${delay / 1000}s. ${messageOf(error)}`);
        await sleep(delay, undefined, { signal });
      }
    }
  }

  /** Sends a request once, and gives a successful response with its body still to be read. */
  async open(request: ApiRequest, signal?: AbortSignal): Promise<IncomingMessage> {
    const response = await this.#send(request, signal);
    this.#hasAnswered = true;
    const status = response.statusCode ?? 0;
    if (status >= 200 && status < 300) return response;
    const detail = statusMessage(await text(response).catch(messageOf));
    if (status !== 401) throw new StatusError(response, detail);
    this.#cluster.forgetToken();
    throw new StatusError(
      response,
      'the cluster does not know this login.',
      this.#cluster.advice.unauthorized,
    );
  }

  #mayPass(error: unknown, attempt: number): boolean {
    if (error instanceof StatusError) return error.status === 429 || error.status >= 500;
    return error instanceof TransientError && (this.#hasAnswered || attempt < ATTEMPTS_AT_FIRST_CONTACT);
  }

  async #json<Answer>(response: IncomingMessage): Promise<Answer> {
    try {
      return JSON.parse(await text(response)) as Answer;
    } catch (error) {
      throw new TransientError(
        `The answer from ${this.#cluster.server} was cut or garbled: ${messageOf(error)}`,
      );
    }
  }

  async #send({ method, path, query, body }: ApiRequest, signal?: AbortSignal): Promise<IncomingMessage> {
    const url = new URL(this.#cluster.server + path);
    url.search = new URLSearchParams(query).toString();
    const login = await this.#cluster.login();
    const headers = {
      ...login.headers,
      'User-Agent': 'rds-gitops',
      ...(body && { 'Content-Type': 'application/json' }),
    };
    const options = { ...login, method, headers, signal, timeout: SILENCE_MS };
    return new Promise((resolve, reject) => {
      const request = https.request(url, options, resolve);
      request.on('timeout', () => request.destroy(new Error(`no answer in ${SILENCE_MS / 1000}s`)));
      request.on('error', (error) => reject(this.#connectionFailure(error)));
      request.end(body && JSON.stringify(body));
    });
  }

  #connectionFailure(error: NodeJS.ErrnoException): UserError {
    const { server, advice } = this.#cluster;
    // When every address of a host fails, Node gives an AggregateError with no message.
    const reason = error.message || error.code;
    if (/CERT|UNABLE_TO_VERIFY/.test(error.code ?? '')) {
      return new UserError(
        `The certificate of ${server} is not trusted: ${reason}.`,
        "Check the cluster's certificate authority, and that no proxy answers in its place.",
      );
    }
    const proxy = proxyOptions()
      ? ' HTTPS_PROXY is set: to go round the proxy, add the host to NO_PROXY.'
      : '';
    return new TransientError(
      `Cannot reach ${server}: ${reason}.`,
      this.#hasAnswered ? undefined : advice.unreachable + proxy,
    );
  }
}
