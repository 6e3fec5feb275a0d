import * as core from '@actions/core';
import { messageOf, UserError } from '../errors.ts';

export interface IdToken {
  readonly jwt: string;
  /** The `sub` claim, which a trust policy must match. It is no secret. */
  readonly subject: string;
}

/** A new OIDC token for this job, already masked. It lasts minutes, so ask again for each use. */
export async function requestIdToken(audience: string): Promise<IdToken> {
  if (!process.env.ACTIONS_ID_TOKEN_REQUEST_URL || !process.env.ACTIONS_ID_TOKEN_REQUEST_TOKEN) {
    throw new UserError(
      'GitHub gave this job no OIDC token.',
      'Add "id-token: write" to the permissions of this job, and of the job that calls its workflow. ' +
        'A pull request from a fork never gets a token.',
    );
  }
  try {
    const jwt = await core.getIDToken(audience);
    const payload = Buffer.from(jwt.split('.')[1] ?? '', 'base64url').toString();
    return { jwt, subject: (JSON.parse(payload) as { sub: string }).sub };
  } catch (error) {
    throw new UserError(
      `GitHub did not issue an OIDC token: ${messageOf(error).replace(/\s+/g, ' ')}`,
      'Run the job again.',
    );
  }
}
