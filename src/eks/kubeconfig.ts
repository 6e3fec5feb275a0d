import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { messageOf, UsageError } from '../errors.ts';
import type { Cluster } from './cluster.ts';

/** The cluster of a kubeconfig's current context. `source` is a path, or the text itself. */
export function clusterFromKubeconfig(source: string): Cluster {
  const kubeConfig = new KubeConfig();
  const isText = source.includes('\n') || source.startsWith('{');
  try {
    if (isText) kubeConfig.loadFromString(source);
    else kubeConfig.loadFromFile(source);
  } catch (error) {
    // The parser quotes the lines round a fault, and a "path" may be a whole config in base64: show neither.
    const reason =
      (error as NodeJS.ErrnoException).code ?? /\(\d+:\d+\)|\S+ is missing/.exec(messageOf(error))?.[0];
    throw new UsageError(
      `The input "kubeconfig" cannot be read as a kubeconfig${reason ? `: ${reason}` : ''}.`,
      'Give the path of the file, or its text as it is, not in base64.',
    );
  }
  const server = kubeConfig.getCurrentCluster()?.server;
  if (server === undefined || !kubeConfig.getCurrentUser()) {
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
    kubeConfig,
    // A credential plugin renews its own token, and any other login cannot be renewed.
    forgetToken: () => undefined,
    advice: {
      unreachable: 'Check the server in the kubeconfig, and that this runner has a route to it.',
      unauthorized: 'Check that the token or certificate in the kubeconfig is still valid.',
    },
  };
}
