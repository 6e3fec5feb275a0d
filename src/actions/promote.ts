import * as core from '@actions/core';
import { UsageError } from '../errors.ts';
import {
  booleanInput,
  optionalInput,
  requiredInput,
  runStep,
  stepLogger,
  writeSummary,
} from '../github/step.ts';
import { promote, type PromotionRequest, promotionSummary } from '../registry/promote.ts';
import { isDigest, isTag, parseReference } from '../registry/reference.ts';

const DIGEST_FORM = 'sha256: and 64 hexadecimal digits';

function readRequest(): PromotionRequest {
  const [repository, from, to] = [requiredInput('image'), requiredInput('from'), requiredInput('to')];
  const expectedDigest = optionalInput('expected-digest');
  if (parseReference(repository)?.repository !== repository) {
    throw new UsageError(
      `The input "image" cannot be "${repository}".`,
      'Give a repository in lower case, with no scheme, tag or digest. Tags go in "from" and "to".',
    );
  }
  if (!isTag(from) && !isDigest(from)) {
    throw new UsageError(`The input "from" cannot be "${from}".`, `Give a tag, or ${DIGEST_FORM}.`);
  }
  if (!isTag(to)) throw new UsageError(`The input "to" cannot be "${to}".`, 'Give a tag, such as stable.');
  if (expectedDigest !== undefined && !isDigest(expectedDigest)) {
    throw new UsageError(
      `The input "expected-digest" cannot be "${expectedDigest}".`,
      `Give ${DIGEST_FORM}.`,
    );
  }
  return { repository, from, to, expectedDigest, dryRun: booleanInput('dry-run') };
}

export function run(): Promise<void> {
  return runStep(async () => {
    const request = readRequest();
    const promotion = await promote(request);
    const { state, digest, previousDigest } = promotion;
    const verb = { promoted: 'is now', planned: 'would become', unchanged: 'is already' }[state];
    const before = state !== 'unchanged' && previousDigest ? ` Before: ${previousDigest}.` : '';
    stepLogger.info(`${request.repository}:${request.to} ${verb} ${digest}.${before}`);
    core.setOutput('digest', digest);
    core.setOutput('previous-digest', previousDigest ?? '');
    core.setOutput('changed', state === 'promoted');
    writeSummary(promotionSummary(request, promotion));
  });
}
