import { loginAdvice, NATIVE_PLUGIN_OFF } from '../auth/advice.ts';
import type { Login } from '../auth/login.ts';
import { missingRoot } from '../auth/tls.ts';
import { messageOf, UserError } from '../errors.ts';
import type { Logger } from '../logger.ts';
import { CONFIG_FILE } from '../migrations/config.ts';
import { familyOf } from '../migrations/engine.ts';
import { formatDuration } from './duration.ts';
import { abandonable, pause } from './interrupt.ts';
import type { Redactor } from './redact.ts';
import type { Session } from './session.ts';
import type { Target } from './target.ts';

/** A database to which sessions can be opened. */
export interface Server {
  readonly database: string;
  readonly user: string;
  /** Such as `orders on db.example.com:3306 as admin`. */
  readonly label: string;
  /** The embedded server has one session, which `open` hands out again. */
  readonly embedded?: boolean;
  /** Retries for a bounded time, until `signal` fires. */
  open(signal: AbortSignal): Promise<Session>;
}

export interface RemoteServer extends Server {
  readonly target: Target;
}

/** The server answered, and does not know this user or its credentials. */
export class RefusedLogin extends UserError {}

export interface ConnectOptions {
  readonly resolve: () => Promise<Target>;
  readonly waitMs: number;
  readonly redactor: Redactor;
  readonly log: Logger;
}

const NOT_UP_YET = new Set([
  ...['ECONNREFUSED', 'ECONNRESET', 'ETIMEDOUT', 'EPIPE', 'ENOTFOUND', 'EAI_AGAIN'],
  ...['EHOSTUNREACH', 'ENETUNREACH', 'PROTOCOL_CONNECTION_LOST', 'ER_CON_COUNT_ERROR', 'ER_SERVER_SHUTDOWN'],
  // Starting up, shutting down, too many connections, and DSQL's limit on new ones.
  ...['57P03', '57P01', '53300', '53400'],
]);
const REFUSED = new Set(['28P01', '28000', 'ER_ACCESS_DENIED_ERROR']);
/** A rotation changes the database before it changes the secret, so the first re-read can be too early. */
const REREAD_AFTER_MS = [0, 1000, 2000, 4000];
const ATTEMPT_MS = { least: 5000, most: 15_000 };

function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

function isNotUpYet(error: unknown): boolean {
  return NOT_UP_YET.has(codeOf(error)) || /^(Connection terminated|timeout expired)/.test(messageOf(error));
}

function refusesCredentials(error: unknown): boolean {
  return REFUSED.has(codeOf(error)) || NATIVE_PLUGIN_OFF.test(messageOf(error));
}

/** DSQL refuses with the general code of a failed connection. */
function isRefusal(error: unknown): boolean {
  return refusesCredentials(error) || /access denied/i.test(messageOf(error));
}

function adviceFor(error: unknown, { login, source }: Target): string | undefined {
  const message = messageOf(error);
  if (/does not match certificate/.test(message)) {
    return "The certificate is for another name. Connect by the server's own endpoint, not by an alias.";
  }
  if (/certificate/.test(message)) {
    const problem = missingRoot(login.signingHost) ?? "The server's certificate is not trusted.";
    return `${problem} Give its root as "ca-file" in ${CONFIG_FILE}.`;
  }
  if (/not support (SSL|secure)/.test(message)) {
    return 'Switch TLS on at the server. For a throwaway one, end DB_MIGRATE_URL with ?sslmode=disable.';
  }
  if (codeOf(error) === '3D000') {
    return `Create the database first, or check "database" in ${CONFIG_FILE}. Only "migrate --local" makes it, on a throwaway server.`;
  }
  if (isNotUpYet(error)) {
    return 'Check the host, the port and the security groups. "connect-wait" sets how long to keep trying.';
  }
  if (login.auth.kind === 'iam') return error instanceof Error ? loginAdvice(error, login) : undefined;
  if (/PAM authentication/.test(message)) {
    return `${login.user} is a member of rds_iam, so RDS takes no password for it. Use "auth: iam".`;
  }
  if (NATIVE_PLUGIN_OFF.test(message)) {
    return `MySQL also says this of an account that does not exist. Check the user in ${source}. If it is right, move the account to caching_sha2_password.`;
  }
  return REFUSED.has(codeOf(error)) ? `Check the user and the password in ${source}.` : undefined;
}

async function openOnce(login: Login, timeoutMs: number): Promise<Session> {
  const driver = await (familyOf(login.engine) === 'mysql' ? import('./mysql.ts') : import('./postgres.ts'));
  return driver.openSession(login, timeoutMs);
}

export async function findServer(options: ConnectOptions, signal: AbortSignal): Promise<RemoteServer> {
  const { waitMs, redactor, log } = options;

  async function resolve(stop: AbortSignal): Promise<Target> {
    const found = await abandonable(options.resolve(), stop);
    if (found.login.auth.kind === 'password') redactor.addLoginPassword(found.login.auth.password);
    return found;
  }

  let target = await resolve(signal);
  const address = (): string => `${target.login.host}:${target.login.port}`;

  /** Whether the secret has changed, after as many of `delays` as it took. */
  async function reread(delays: number[], deadline: number, stop: AbortSignal): Promise<boolean> {
    const before = JSON.stringify([target.login.user, target.login.auth]);
    for (let delay = delays.shift(); delay !== undefined; delay = delays.shift()) {
      if (delay > 0 && performance.now() + delay > deadline) break;
      await pause(delay, stop);
      target = await resolve(stop);
      if (JSON.stringify([target.login.user, target.login.auth]) !== before) return true;
    }
    return false;
  }

  async function open(stop: AbortSignal): Promise<Session> {
    const deadline = performance.now() + waitMs;
    const rereads = [...REREAD_AFTER_MS];
    for (let delay = 250; ; delay = Math.min(delay * 2, 5000)) {
      const timeout = Math.min(Math.max(deadline - performance.now(), ATTEMPT_MS.least), ATTEMPT_MS.most);
      try {
        return await abandonable(openOnce(target.login, timeout), stop);
      } catch (error) {
        if (error instanceof UserError) throw error;
        // Node gives no message when every address of a name has failed.
        const reason = redactor.hide(messageOf(error) || codeOf(error));
        const wait = Math.min(delay, deadline - performance.now());
        if (isNotUpYet(error) && wait > 0) {
          log.info(`${address()} is not ready (${reason}). Trying again in ${formatDuration(wait)}.`);
          await pause(wait, stop);
          continue;
        }
        if (refusesCredentials(error) && target.secret !== undefined) {
          log.info(`The login was refused. Reading ${target.source} again, as it may be rotating.`);
          if (await reread(rereads, deadline, stop)) continue;
        }
        const Failure = isRefusal(error) ? RefusedLogin : UserError;
        throw new Failure(`Cannot connect to ${address()}: ${reason}`, adviceFor(error, target), {
          cause: error,
        });
      }
    }
  }

  return {
    open,
    database: target.login.database ?? '',
    get target() {
      return target;
    },
    get user() {
      return target.login.user;
    },
    get label() {
      return `${target.login.database} on ${address()} as ${target.login.user}`;
    },
  };
}
