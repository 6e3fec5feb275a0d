import { getExecOutput } from '@actions/exec';
import { messageOf, UserError } from '../errors.ts';
import { isDigest } from './reference.ts';

/** Before 0.22, buildx pushed an index's children under the target tag, so the tag moved several times. */
const OLDEST_MINOR = 22;
const INSTALL = `Add docker/setup-buildx-action before this step: it needs buildx 0.${OLDEST_MINOR} or later.`;

interface Ran {
  readonly ok: boolean;
  readonly stdout: string;
  /** Why it failed, without the progress lines. */
  readonly complaint: string;
}

async function buildx(...args: string[]): Promise<Ran> {
  // Silent, because a registry's own words must not reach the log as workflow commands.
  const { exitCode, stdout, stderr } = await getExecOutput('docker', ['buildx', ...args], {
    silent: true,
    ignoreReturnCode: true,
  });
  const complaint = (/^ERROR: ([^]*)/m.exec(stderr)?.[1] ?? stderr).trim();
  return { ok: exitCode === 0, stdout, complaint: complaint || `it exited with code ${exitCode}` };
}

export async function requireBuildx(): Promise<void> {
  const { ok, stdout, complaint } = await buildx('version').catch((error: unknown) => {
    throw new UserError(
      `The docker command cannot be run: ${messageOf(error).split('. ')[0]}.`,
      'Use a runner that has the Docker CLI with buildx. No Docker engine is needed.',
    );
  });
  if (!ok) throw new UserError(`docker buildx is not installed: ${complaint.split('\n')[0]}`, INSTALL);
  const [version, major, minor] = /(\d+)\.(\d+)\.\d+/.exec(stdout) ?? [];
  // A build from source calls itself 0.0.0, whatever its age.
  if (version !== '0.0.0' && Number(major) === 0 && Number(minor) < OLDEST_MINOR) {
    throw new UserError(`docker buildx ${version} is too old.`, INSTALL);
  }
}

function failure(doing: string, complaint: string): UserError {
  const refused =
    /access denied|denied:|unauthorized|not authorized|authorization failed|no basic auth|\b40[13] [A-Z]/i;
  if (!refused.test(complaint)) return new UserError(`Could not ${doing}: ${complaint}`);
  return new UserError(
    `The registry refused the login or its rights, when asked to ${doing}: ${complaint}`,
    'Log in before this step (for ECR, with aws-actions/amazon-ecr-login), as a role that has ' +
      'ecr:BatchGetImage, ecr:GetDownloadUrlForLayer, ecr:BatchCheckLayerAvailability and ecr:PutImage.',
  );
}

/** The digest that a reference names now, or undefined if the registry has no such image. */
export async function resolveDigest(reference: string): Promise<string | undefined> {
  // `{{.Manifest.Digest}}` prints a table before buildx 0.33.
  const ran = await buildx('imagetools', 'inspect', '--format', '{{json .Manifest}}', reference);
  if (!ran.ok) {
    // Every other failure exits 1 as well, and must not pass for an absent tag.
    if (ran.complaint.endsWith(': not found')) return undefined;
    throw failure(`read ${reference}`, ran.complaint);
  }
  const digest = digestIn(ran.stdout);
  if (digest === undefined) throw new UserError(`docker buildx printed no digest for ${reference}.`, INSTALL);
  return digest;
}

function digestIn(json: string): string | undefined {
  try {
    const { digest } = JSON.parse(json) as { digest: string };
    return isDigest(digest) ? digest : undefined;
  } catch {
    return undefined;
  }
}

export async function tagDigest(repository: string, digest: string, tag: string): Promise<void> {
  const target = `${repository}:${tag}`;
  // By default buildx wraps a single manifest in a new index, which has another digest.
  const options = ['--prefer-index=false', '--tag', target];
  const { ok, complaint } = await buildx('imagetools', 'create', ...options, `${repository}@${digest}`);
  if (ok) return;
  // Some versions of buildx drop the body of ECR's answer, and leave only its status.
  if (
    /cannot be overwritten|tag is immutable|as immutable|PUT request .*: 400 Bad Request/i.test(complaint)
  ) {
    throw new UserError(
      `The registry would not move ${target}, as happens when its tags are immutable: ${complaint}`,
      `The tag is unchanged. In ECR, make the repository MUTABLE, or IMMUTABLE_WITH_EXCLUSION for "${tag}".`,
    );
  }
  throw failure(`write ${target}`, complaint);
}
