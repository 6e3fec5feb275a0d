import fs from 'node:fs';
import https, { type RequestOptions } from 'node:https';
import path from 'node:path';
// Not the package's index, which would bring every generated client into the bundle.
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { load as parse, YAMLException } from 'js-yaml';
import { messageOf, UsageError, UserError } from '../errors.ts';
import type { Cluster } from './cluster.ts';
import { proxyOptions } from './proxy.ts';

interface Written {
  readonly users?: readonly { readonly name: string; readonly user?: { readonly tokenFile?: string } }[];
}

/** kubectl reads a user's `tokenFile`. client-node looks for it only under `auth-provider`. */
function moveTokenFile(config: KubeConfig, written: Written, dir: string): void {
  const user = config.getCurrentUser();
  const file = written.users?.find(({ name }) => name === user?.name)?.user?.tokenFile;
  if (user && file) Object.assign(user, { authProvider: { config: { tokenFile: path.resolve(dir, file) } } });
}

function load(source: string): KubeConfig {
  const isText = source.includes('\n') || source.startsWith('{');
  const dir = isText ? '.' : path.dirname(source);
  try {
    const text = isText ? source : fs.readFileSync(source, 'utf8');
    const written = parse(text) as Written;
    const config = new KubeConfig();
    config.loadFromString(text);
    config.makePathsAbsolute(dir);
    moveTokenFile(config, written, dir);
    return config;
  } catch (error) {
    // The parser quotes the lines round a fault, and a "path" may be a whole config in base64: show neither.
    const reason =
      error instanceof YAMLException
        ? `at line ${(error.mark?.line ?? 0) + 1}`
        : (/^\S+ is missing/.exec(messageOf(error))?.[0] ?? (error as NodeJS.ErrnoException).code);
    throw new UsageError(
      `The input "kubeconfig" cannot be read as a kubeconfig${reason ? ` (${reason})` : ''}.`,
      'Give the path of the file, or its text as it is, not in base64.',
    );
  }
}

async function logIn(config: KubeConfig): Promise<RequestOptions> {
  const headers: Record<string, string> = {};
  const options: RequestOptions = { headers };
  await config.applyToHTTPSOptions(options).catch((error: unknown) => {
    // Node's JSON parser quotes its input, which here may be a token.
    const reason = error instanceof SyntaxError ? 'its plugin gave no JSON.' : messageOf(error).trim();
    throw new UserError(`The kubeconfig's login failed: ${reason}`);
  });
  // client-node knows only the cluster's own `proxy-url`.
  const proxy = config.getCurrentCluster()?.proxyUrl ? undefined : proxyOptions();
  if (proxy) options.agent = new https.Agent({ ...(options.agent as https.Agent).options, ...proxy });
  // A token that comes from a file ends in a line break, which no header may hold.
  if (headers.Authorization) headers.Authorization = headers.Authorization.trim();
  if (headers.Authorization || options.cert || options.auth) return options;
  throw new UsageError(
    `The user "${config.getCurrentUser()?.name}" of the kubeconfig has no login that this action can use.`,
    'Give it a token, a tokenFile, a client certificate or an exec plugin.',
  );
}

/** The cluster of a kubeconfig's current context. `source` is a path, or the text itself. */
export function clusterFromKubeconfig(source: string): Cluster {
  let config = load(source);
  const server = config.getCurrentCluster()?.server;
  if (server === undefined || config.getCurrentUser() === null) {
    throw new UsageError(
      'The kubeconfig has no current context with a cluster and a user.',
      'Set "current-context" in it.',
    );
  }
  if (!server.startsWith('https://') || !URL.canParse(server)) {
    throw new UsageError(
      'The server in the kubeconfig is not an https:// address.',
      'Correct "server" in it.',
    );
  }
  return {
    server,
    login: () => logIn(config),
    // A KubeConfig keeps its plugin's token, and an agent with the first client certificate.
    forgetToken: () => void (config = load(source)),
    advice: {
      unreachable: 'Check the server in the kubeconfig, and that this runner has a route to it.',
      unauthorized: 'Check that the token or certificate in the kubeconfig is still valid.',
    },
  };
}
