// client-node's KubeConfig class imports every generated client, so this uses the parts that stand alone.
import fs from 'node:fs';
import https from 'node:https';
import path from 'node:path';
import * as kube from '@kubernetes/client-node/dist/config_types.js';
import { ExecAuth } from '@kubernetes/client-node/dist/exec_auth.js';
import { parse } from 'yaml';
import { messageOf, UsageError, UserError } from '../errors.ts';
import type { Cluster } from './cluster.ts';

interface Current {
  readonly cluster?: kube.Cluster;
  readonly user?: kube.User;
}

function readCurrent(text: () => string): Current {
  try {
    const config = parse(text(), { logLevel: 'error' }) as Record<string, unknown>;
    const context = kube.newContexts(config.contexts).find(({ name }) => name === config['current-context']);
    return {
      cluster: kube.newClusters(config.clusters).find(({ name }) => name === context?.cluster),
      user: kube.newUsers(config.users).find(({ name }) => name === context?.user),
    };
  } catch (error) {
    // The parser quotes the lines round a fault, and a "path" may be a whole config in base64: show neither.
    const reason =
      /at line \d+|^\S+ is missing/.exec(messageOf(error))?.[0] ?? (error as NodeJS.ErrnoException).code;
    throw new UsageError(
      `The input "kubeconfig" cannot be read as a kubeconfig${reason ? ` (${reason})` : ''}.`,
      'Give the path of the file, or its text as it is, not in base64.',
    );
  }
}

function readPem(dir: string, file: string | undefined, data: string | undefined): Buffer | undefined {
  if (data) return Buffer.from(data, 'base64');
  return file ? fs.readFileSync(path.resolve(dir, file)) : undefined;
}

function loginOf(user: kube.User, dir: string): Pick<Cluster, 'login' | 'forgetToken'> {
  const cert = readPem(dir, user.certFile, user.certData);
  const key = readPem(dir, user.keyFile, user.keyData);
  if (!user.token && !user.exec && cert === undefined) {
    throw new UsageError(
      `The user "${user.name}" of the kubeconfig has no login that this action can use.`,
      'Give it a token, a client certificate or an exec plugin.',
    );
  }
  const headers = {
    ...(user.token && { Authorization: `Bearer ${user.token.trim()}` }),
    ...(user.impersonateUser && { 'Impersonate-User': user.impersonateUser }),
  };
  let plugin = new ExecAuth();
  return {
    async login() {
      const options = { cert, key, headers: { ...headers } };
      await plugin.applyAuthentication(user, options).catch((error: unknown) => {
        // Node's JSON parser quotes its input, which here may be a token.
        const reason = error instanceof SyntaxError ? 'it printed no JSON.' : messageOf(error).trim();
        throw new UserError(`The kubeconfig's exec plugin failed: ${reason}`);
      });
      return options;
    },
    forgetToken() {
      plugin = new ExecAuth();
    },
  };
}

/** The cluster of a kubeconfig's current context. `source` is a path, or the text itself. */
export function clusterFromKubeconfig(source: string): Cluster {
  const isText = source.includes('\n') || source.startsWith('{');
  const dir = isText ? '.' : path.dirname(source);
  const { cluster, user } = readCurrent(() => (isText ? source : fs.readFileSync(source, 'utf8')));
  if (cluster === undefined || user === undefined) {
    throw new UsageError(
      'The kubeconfig has no current context with a cluster and a user.',
      'Set "current-context" in it.',
    );
  }
  if (!cluster.server.startsWith('https://') || !URL.canParse(cluster.server)) {
    throw new UsageError(
      'The server in the kubeconfig is not an https:// address.',
      'Correct "server" in it.',
    );
  }
  const agent = new https.Agent({
    keepAlive: true,
    ca: readPem(dir, cluster.caFile, cluster.caData),
    rejectUnauthorized: !cluster.skipTLSVerify,
    ...(cluster.tlsServerName && { servername: cluster.tlsServerName }),
    ...(cluster.proxyUrl && { proxyEnv: { HTTPS_PROXY: cluster.proxyUrl } }),
  });
  return {
    server: cluster.server,
    agent,
    ...loginOf(user, dir),
    advice: {
      unreachable: 'Check the server in the kubeconfig, and that this runner has a route to it.',
      unauthorized: 'Check that the token or certificate in the kubeconfig is still valid.',
    },
  };
}
