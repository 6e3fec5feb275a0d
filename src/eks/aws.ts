import { AssumeRoleWithWebIdentityCommand, STSClient, type STSClientConfig } from '@aws-sdk/client-sts';
import type { AwsCredentialIdentityProvider } from '@smithy/types';
import { messageOf, UserError } from '../errors.ts';
import type { IdToken } from '../github/oidc.ts';
import { TransientError } from './cluster.ts';
import { proxyOptions } from './proxy.ts';

const AUDIENCE = 'sts.amazonaws.com';

/** The SDK waits for ever, and uses no proxy, unless it is told otherwise. */
export function clientSettings(): Pick<STSClientConfig, 'maxAttempts' | 'requestHandler'> {
  const timeouts = { connectionTimeout: 10_000, requestTimeout: 30_000, throwOnRequestTimeout: true };
  return { maxAttempts: 6, requestHandler: { ...timeouts, httpsAgent: proxyOptions() } };
}

export interface RoleSession {
  readonly roleArn: string;
  readonly name: string;
  readonly requestIdToken: (audience: string) => Promise<IdToken>;
}

/** Keeps a secret out of the job's log. */
export type Mask = (secret: string) => void;

export function awsErrorName(error: unknown): string {
  return error instanceof Error ? error.name : '';
}

/** An AWS failure for which there is no particular advice. */
export function awsFailure(doing: string, error: unknown): UserError {
  const status = (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;
  const mayPass =
    status === undefined || status === 429 || status >= 500 || /Throttl|IDPComm/.test(awsErrorName(error));
  return new (mayPass ? TransientError : UserError)(`Could not ${doing}: ${messageOf(error)}`);
}

function refusal(error: unknown, roleArn: string, subject: string): UserError {
  switch (awsErrorName(error)) {
    case 'AccessDenied':
      return new UserError(
        `AWS refused to let this job assume ${roleArn}. The token's sub was: ${subject}`,
        `Check that the role exists, and that its trust policy allows exactly that sub, with aud ${AUDIENCE}. ` +
          'In a job with an environment the sub names it in place of the branch, and newer repositories ' +
          'have numeric ids in theirs.',
      );
    case 'InvalidIdentityToken':
    case 'InvalidIdentityTokenException':
      return new UserError(
        `AWS does not accept GitHub's OIDC token: ${messageOf(error)}`,
        "Add the identity provider token.actions.githubusercontent.com to IAM in the role's account, " +
          `with the audience ${AUDIENCE}.`,
      );
    default:
      return awsFailure(`assume ${roleArn}`, error);
  }
}

/** Trades a new OIDC token for the role on each call. The SDK calls again when the session nears its end. */
export function roleCredentials(
  region: string,
  session: RoleSession,
  mask: Mask,
): AwsCredentialIdentityProvider {
  const sts = new STSClient({ region, ...clientSettings() });
  let isRenewal = false;
  return async () => {
    const { jwt, subject } = await session.requestIdToken(AUDIENCE).catch((error: unknown) => {
      // The job has had a token before, so its permissions are right and the fault is GitHub's.
      throw isRenewal ? new TransientError(messageOf(error)) : error;
    });
    isRenewal = true;
    const command = new AssumeRoleWithWebIdentityCommand({
      RoleArn: session.roleArn,
      RoleSessionName: session.name,
      WebIdentityToken: jwt,
      // The shortest there is, which every role allows.
      DurationSeconds: 900,
    });
    const { Credentials: given } = await sts.send(command).catch((error: unknown) => {
      throw refusal(error, session.roleArn, subject);
    });
    if (!given?.AccessKeyId || !given.SecretAccessKey || !given.SessionToken) {
      throw new TransientError(`AWS gave no credentials for ${session.roleArn}.`);
    }
    mask(given.SecretAccessKey);
    mask(given.SessionToken);
    return {
      accessKeyId: given.AccessKeyId,
      secretAccessKey: given.SecretAccessKey,
      sessionToken: given.SessionToken,
      expiration: given.Expiration,
    };
  };
}
