import { commit, folder, git, repository } from './files.js';

/** What actions/checkout does by default: one commit, detached. */
export function shallowCheckout(origin, sha) {
  const cwd = folder();
  git(cwd, 'init', '--quiet');
  git(cwd, 'remote', 'add', 'origin', `file://${origin}`);
  git(cwd, 'fetch', '--quiet', '--depth=1', 'origin', sha);
  git(cwd, 'checkout', '--quiet', 'FETCH_HEAD');
  return cwd;
}

/**
 * Options for `runAction`: a shallow checkout of a pull request's test merge. `meanwhile` is merged to main
 * after the branch left it, and after the event's base was noted.
 */
export function pullRequest(before, after, meanwhile) {
  const origin = repository(before);
  git(origin, 'config', 'uploadpack.allowAnySHA1InWant', 'true');
  const base = git(origin, 'rev-parse', 'HEAD');
  git(origin, 'checkout', '--quiet', '-b', 'change');
  const head = commit(origin, after);
  git(origin, 'checkout', '--quiet', 'main');
  const main = meanwhile ? commit(origin, meanwhile) : base;
  git(origin, 'checkout', '--quiet', '--detach');
  git(origin, 'merge', '--quiet', '--no-ff', '--no-edit', 'change');
  const merge = git(origin, 'rev-parse', 'HEAD');
  const event = { pull_request: { number: 7, base: { sha: base }, head: { sha: head } } };
  return {
    cwd: shallowCheckout(origin, merge),
    eventName: 'pull_request',
    event,
    origin,
    base,
    head,
    main,
    merge,
  };
}
