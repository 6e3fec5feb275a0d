import type { AgentOptions } from 'node:https';
import { UsageError } from '../errors.ts';

/** Node 24 has `proxyEnv`. The types are those of Node 20, on which the CLI must run. */
type ProxyOptions = AgentOptions & { readonly proxyEnv: Record<string, string | undefined> };

/** What makes an agent follow HTTPS_PROXY and NO_PROXY, as kubectl and the AWS CLI do. */
export function proxyOptions(): ProxyOptions | undefined {
  const { https_proxy, HTTPS_PROXY, no_proxy, NO_PROXY } = process.env;
  const written = (https_proxy || HTTPS_PROXY)?.trim();
  if (!written) return undefined;
  const url = written.includes('://') ? written : `http://${written}`;
  // Node would pass over another scheme in silence, and quote a faulty URL with its password.
  if (!/^https?:/i.test(url) || !URL.canParse(url)) {
    throw new UsageError(
      'HTTPS_PROXY is not an http:// or https:// address.',
      'Write it as http://HOST:PORT, with any password in it percent-encoded, or set it to "" for this step.',
    );
  }
  // To kubectl a bare domain covers its subdomains. To Node it does so only with a leading dot.
  const direct = (no_proxy || NO_PROXY || '').match(/[^,\s]+/g) ?? [];
  const subdomains = direct.filter((host) => /^\w/.test(host)).map((host) => `.${host}`);
  return { proxyEnv: { HTTPS_PROXY: new URL(url).href, NO_PROXY: [...direct, ...subdomains].join() } };
}
