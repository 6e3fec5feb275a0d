import { STSClient } from '@aws-sdk/client-sts';
import { SignatureV4 } from '@smithy/signature-v4';
import type { AwsCredentialIdentityProvider } from '@smithy/types';
import type { Mask } from './aws.ts';

/**
 * EKS honours a token for 15 minutes, but only while the credentials that signed it last,
 * and the SDK renews those when 5 minutes are left.
 */
const REUSE_MS = 4 * 60_000;

export interface TokenSource {
  current(): Promise<string>;
  forget(): void;
}

/** EKS bearer tokens: presigned GetCallerIdentity requests, which the cluster sends on to STS. */
export function eksTokens(
  cluster: string,
  region: string,
  credentials: AwsCredentialIdentityProvider,
  mask: Mask,
): TokenSource {
  const { sha256, endpointProvider } = new STSClient({ region }).config;
  // EKS takes only AWS's own STS hosts, so a configured endpoint must not be used here.
  const { hostname } = endpointProvider({ Region: region }).url;
  const signer = new SignatureV4({ service: 'sts', region, credentials, sha256 });
  let made: { token: string; at: number } | undefined;

  async function sign(): Promise<string> {
    const request = {
      method: 'GET',
      protocol: 'https:',
      hostname,
      path: '/',
      query: { Action: 'GetCallerIdentity', Version: '2011-06-15' },
      headers: { host: hostname, 'x-k8s-aws-id': cluster },
    };
    const { query } = await signer.presign(request, { expiresIn: 60 });
    const search = new URLSearchParams(query as Record<string, string>).toString();
    return `k8s-aws-v1.${Buffer.from(`https://${hostname}/?${search}`).toString('base64url')}`;
  }

  return {
    async current() {
      if (made === undefined || Date.now() - made.at > REUSE_MS) {
        made = { at: Date.now(), token: await sign() };
        mask(made.token);
      }
      return made.token;
    },
    forget() {
      made = undefined;
    },
  };
}
