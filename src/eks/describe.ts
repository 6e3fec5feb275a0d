import https from 'node:https';
import { DescribeClusterCommand, EKSClient, type VpcConfigResponse } from '@aws-sdk/client-eks';
import { messageOf, UserError } from '../errors.ts';
import {
  awsErrorName,
  awsFailure,
  clientSettings,
  type Mask,
  roleCredentials,
  type RoleSession,
} from './aws.ts';
import type { Cluster } from './cluster.ts';
import { proxyOptions } from './proxy.ts';
import { eksTokens } from './token.ts';

export interface EksTarget {
  readonly name: string;
  readonly region: string;
  /** Without it, the SDK's default chain gives the credentials. */
  readonly session?: RoleSession;
}

function describeFailure(error: unknown, { name, region }: EksTarget): UserError {
  if (error instanceof UserError) return error;
  switch (awsErrorName(error)) {
    case 'CredentialsProviderError':
      return new UserError(
        'There are no AWS credentials.',
        'Set "role-arn", or put credentials in place before this step.',
      );
    case 'ResourceNotFoundException':
      return new UserError(
        `There is no EKS cluster "${name}" in ${region}.`,
        'Check "cluster" and "region", and that the role is in the same account as the cluster.',
      );
    case 'AccessDeniedException':
      return new UserError(
        `AWS refused to describe the cluster "${name}": ${messageOf(error)}`,
        'Allow eks:DescribeCluster on the cluster in the policy of the role.',
      );
    default:
      return awsFailure(`describe the cluster "${name}"`, error);
  }
}

function unreachableAdvice({ endpointPublicAccess, publicAccessCidrs = [] }: VpcConfigResponse): string {
  if (endpointPublicAccess === false) {
    return "The cluster's endpoint is private. Use a runner inside its VPC, or in a network connected to it.";
  }
  if (publicAccessCidrs.length > 0 && !publicAccessCidrs.includes('0.0.0.0/0')) {
    return `The cluster's endpoint admits only ${publicAccessCidrs.join(', ')}. Use a runner with such an address.`;
  }
  return "Check this runner's firewall and DNS.";
}

function unauthorizedAdvice({ name, session }: EksTarget, mode: string | undefined): string {
  const role = session?.roleArn ?? 'ROLE_ARN';
  const entry = `aws eks create-access-entry --cluster-name ${name} --principal-arn ${role} --kubernetes-groups GROUP`;
  const advice = `The role needs an access entry, with the group that its RoleBinding names: ${entry}`;
  return mode === 'CONFIG_MAP'
    ? `${advice}\nThis cluster reads only aws-auth: first set its authentication mode to API_AND_CONFIG_MAP.`
    : advice;
}

/** Finds an EKS cluster's server, and logs in to it with tokens that renew themselves. */
export async function describeCluster(target: EksTarget, mask: Mask): Promise<Cluster> {
  const { name, region, session } = target;
  const credentials = session && roleCredentials(region, session, mask);
  const eks = new EKSClient({ region, credentials, ...clientSettings() });
  const { cluster = {} } = await eks.send(new DescribeClusterCommand({ name })).catch((error: unknown) => {
    throw describeFailure(error, target);
  });
  const { endpoint: server, certificateAuthority, status = 'not ready' } = cluster;
  if (!server || !certificateAuthority?.data || status === 'DELETING' || status === 'FAILED') {
    throw new UserError(`The cluster "${name}" is ${status}.`, 'Run this again when it is ACTIVE.');
  }

  const tokens = eksTokens(name, region, eks.config.credentials, mask);
  const ca = Buffer.from(certificateAuthority.data, 'base64');
  const agent = new https.Agent({ keepAlive: true, ca, ...proxyOptions() });
  return {
    server,
    login: async () => ({ agent, headers: { Authorization: `Bearer ${await tokens.current()}` } }),
    forgetToken: () => tokens.forget(),
    advice: {
      unreachable: unreachableAdvice(cluster.resourcesVpcConfig ?? {}),
      unauthorized: unauthorizedAdvice(target, cluster.accessConfig?.authenticationMode),
    },
  };
}
