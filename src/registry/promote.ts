import { UserError } from '../errors.ts';
import { code, codeBlock, table } from '../report/markdown.ts';
import { requireBuildx, resolveDigest, tagDigest } from './buildx.ts';
import { isDigest } from './reference.ts';

export interface PromotionRequest {
  readonly repository: string;
  /** A tag or a digest. */
  readonly from: string;
  readonly to: string;
  readonly expectedDigest?: string;
  readonly dryRun: boolean;
}

export interface Promotion {
  readonly state: 'promoted' | 'unchanged' | 'planned';
  readonly digest: string;
  readonly previousDigest: string | undefined;
}

export async function promote(request: PromotionRequest): Promise<Promotion> {
  const { repository, from, to, expectedDigest } = request;
  const source = `${repository}${isDigest(from) ? '@' : ':'}${from}`;
  const target = `${repository}:${to}`;
  await requireBuildx();

  // The source tag may move at any time, so it is read once and only its digest is used from here on.
  const digest = await resolveDigest(source);
  if (digest === undefined) {
    throw new UserError(
      `${source} does not exist.`,
      'Check "image" and "from", and that the build which pushes it has finished.',
    );
  }
  if (expectedDigest !== undefined && digest !== expectedDigest) {
    throw new UserError(
      `${source} is ${digest}, not the expected ${expectedDigest}. Nothing was changed.`,
      'To promote the image that you tested, give its digest as "from".',
    );
  }

  const previousDigest = await resolveDigest(target);
  if (previousDigest === digest) return { state: 'unchanged', digest, previousDigest };
  if (request.dryRun) return { state: 'planned', digest, previousDigest };

  await tagDigest(repository, digest, to);
  const written = await resolveDigest(target);
  if (written !== digest) {
    const before = previousDigest === undefined ? '' : ` Before this run it was ${previousDigest}.`;
    throw new UserError(
      `${target} reads back as ${written ?? 'absent'}, not as the promoted ${digest}.${before}`,
      'Another push may have raced with this one, or buildx rewrote the index to add an attestation ' +
        'that is stored beside it. Check the tag before anything is built on it.',
    );
  }
  return { state: 'promoted', digest, previousDigest };
}

export function promotionSummary(request: PromotionRequest, promotion: Promotion): string {
  const { state, digest, previousDigest } = promotion;
  const target = code(`${request.repository}:${request.to}`);
  const heading = {
    promoted: `Promoted ${code(request.from)} to ${target}`,
    planned: `Dry run: would promote ${code(request.from)} to ${target}`,
    unchanged: `${target} is already ${code(request.from)}`,
  }[state];
  const before = previousDigest === undefined ? 'none: the tag is new' : code(previousDigest);
  const parts = [`### ${heading}`, table(['Digest', 'Previous digest'], [[code(digest), before]])];
  if (state === 'promoted' && previousDigest !== undefined) {
    parts.push('To go back, promote again with:', codeBlock(`from: ${previousDigest}\nto: ${request.to}`));
  }
  return parts.join('\n\n');
}
