import { setTimeout as sleep } from 'node:timers/promises';
import { getOctokit } from '@actions/github';
import { messageOf, UserError } from '../errors.ts';
import type { Logger } from '../logger.ts';

type Octokit = ReturnType<typeof getOctokit>;

const ATTEMPTS = 4;
const LONGEST_WAIT_SECONDS = 120;

export interface CommentRequest {
  readonly token: string;
  readonly pullRequest: number;
  /** Tells this comment from those for other directories. */
  readonly key: string;
  readonly body: string;
  /** When there is no news, no comment is made, and an earlier one gets this line above its new body. */
  readonly noNews?: string;
}

interface HttpError {
  readonly status?: number;
  readonly response?: { readonly headers: Readonly<Record<string, string | undefined>> };
}

/** Whom the token posts as. Only a person's token may ask the REST API that. */
async function ownLogin(octokit: Octokit): Promise<string> {
  const person = await octokit.rest.users.getAuthenticated().catch((error: HttpError) => {
    if (waitAfter(error, 1) !== undefined) throw error as Error;
  });
  if (person) return person.data.login;
  const app = await octokit
    .graphql<{ viewer?: { login: string } }>('{ viewer { login } }')
    .catch(() => undefined);
  return `${(app?.viewer?.login ?? 'github-actions').replace(/\[bot\]$/, '')}[bot]`;
}

async function upsert(octokit: Octokit, request: CommentRequest): Promise<string | undefined> {
  const [owner = '', repo = ''] = (process.env.GITHUB_REPOSITORY ?? '').split('/');
  const issue = { owner, repo, issue_number: request.pullRequest };
  const marker = `<!-- rds-gitops:privilege-diff ${encodeURIComponent(request.key).replaceAll('-', '%2D')} -->`;
  const body = [marker, request.noNews ?? [], request.body].flat().join('\n\n');

  // Anyone can paste the marker, so the author counts too.
  const comments = await octokit.paginate(octokit.rest.issues.listComments, { ...issue, per_page: 100 });
  const marked = comments.filter((comment) => comment.body?.startsWith(marker));
  const login = marked.length > 0 ? await ownLogin(octokit) : undefined;
  const [ours, ...doubles] = marked.filter(({ user }) => user?.login === login);

  if (ours === undefined) {
    if (request.noNews !== undefined) return undefined;
    return (await octokit.rest.issues.createComment({ ...issue, body })).data.html_url;
  }
  if (ours.body !== body) await octokit.rest.issues.updateComment({ owner, repo, comment_id: ours.id, body });
  // Two runs can both find none and both post. The one that is not updated would mislead.
  for (const { id } of doubles) await octokit.rest.issues.deleteComment({ owner, repo, comment_id: id });
  return ours.html_url;
}

/** The seconds to wait before another try, or undefined if one is no use. A rate limit can come as a 403. */
function waitAfter(error: HttpError, attempt: number): number | undefined {
  const { status = 500, response } = error;
  const headers = response?.headers ?? {};
  if (status >= 500) return 2 ** (attempt - 1);
  if (status !== 403 && status !== 429) return undefined;
  if (headers['retry-after'] !== undefined) return Number(headers['retry-after']);
  if (headers['x-ratelimit-remaining'] === '0') {
    return Math.max(1, Math.ceil(Number(headers['x-ratelimit-reset']) - Date.now() / 1000));
  }
  return status === 429 || /rate limit/i.test(messageOf(error)) ? 60 : undefined;
}

/** Keeps one comment up to date, and returns its address. A token that may not write is only a warning. */
export async function keepComment(request: CommentRequest, logger: Logger): Promise<string | undefined> {
  const octokit = getOctokit(request.token);
  for (let attempt = 1; ; attempt++) {
    try {
      // Each try lists the comments again: a post that seemed to fail may have been made.
      return await upsert(octokit, request);
    } catch (error) {
      const { status } = error as HttpError;
      const wait = waitAfter(error as HttpError, attempt);
      if (wait === undefined && status === 403) {
        logger.warn(
          'The token may not comment, so the report is in the step summary only. That is normal for a pull ' +
            'request from a fork. Otherwise give the job "pull-requests: write".',
        );
        return undefined;
      }
      if (wait === undefined || !(wait <= LONGEST_WAIT_SECONDS) || attempt === ATTEMPTS) {
        const advice =
          wait === undefined
            ? 'Check the "github-token" input and its permissions.'
            : 'Run the job again later.';
        throw new UserError(
          `GitHub did not take the comment: ${messageOf(error)}`,
          `The report is in the step summary. ${advice}`,
        );
      }
      logger.info(`GitHub answered ${status ?? 'nothing'}. Trying again in ${wait} s.`);
      await sleep(wait * 1000);
    }
  }
}
