// Runs the shell blocks of docs/setup.md against recorders, so that tests use the set-up as it is documented.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { parseAllDocuments } from 'yaml';
import { root } from './files.js';

// With no PATH, the page can run nothing but these functions and the shell's own commands.
const RECORDERS = String.raw`
set -eu
PATH=/nonexistent
exec 3>&1 >/dev/null
record() { printf '%s\0' "$@" >&3; printf '\1' >&3; }
aws() {
  # As on AWS, EKS does not know a role that was made a moment ago.
  [[ $2 != create-role ]] || role_is_new=true
  if [[ $2 == create-access-entry ]] && $role_is_new; then return 254; fi
  record aws "$@"
  echo https://oidc.eks.example/id/MADEUP
}
sleep() { role_is_new=false; }
gh() { record gh "$@"; echo example@11/schema@22; }
kubectl() { record kubectl "$@" "$(</dev/stdin)"; }
db-migrate() { record db-migrate "$@"; }
rm() { :; }
`;

const option = (call, name) => call[call.indexOf(`--${name}`) + 1];

/** What the page makes: IAM `roles` by ARN, `accessEntries`, Kubernetes `objects` and GitHub `variables`. */
export function documentedSetup() {
  const page = fs.readFileSync(path.join(root, 'docs/setup.md'), 'utf8');
  const blocks = [...page.matchAll(/^```sh\n([^]*?)^```$/gm)].map(([, block]) => block);
  const output = execFileSync('bash', ['-c', RECORDERS + blocks.join('')], { encoding: 'utf8' });
  const calls = output.split('\x01').map((call) => call.split('\0').slice(0, -1));
  const callsOf = (...words) => calls.filter((call) => words.every((word, index) => call[index] === word));

  const roles = {};
  const arn = (call) => `arn:aws:iam::123456789012:role/${option(call, 'role-name')}`;
  for (const call of callsOf('aws', 'iam', 'create-role')) {
    roles[arn(call)] = { trust: JSON.parse(option(call, 'assume-role-policy-document')), statements: [] };
  }
  for (const call of callsOf('aws', 'iam', 'put-role-policy')) {
    roles[arn(call)].statements.push(...JSON.parse(option(call, 'policy-document')).Statement);
  }
  return {
    roles,
    audiences: callsOf('aws', 'iam', 'create-open-id-connect-provider').map((call) =>
      option(call, 'client-id-list'),
    ),
    accessEntries: Object.fromEntries(
      callsOf('aws', 'eks', 'create-access-entry').map((call) => [
        option(call, 'principal-arn'),
        [option(call, 'kubernetes-groups')],
      ]),
    ),
    objects: callsOf('kubectl', 'apply').flatMap((call) =>
      parseAllDocuments(call.at(-1)).map((document) => document.toJS()),
    ),
    variables: Object.fromEntries(
      callsOf('gh', 'variable', 'set').map((call) => [call[3], option(call, 'body')]),
    ),
    secretName: option(callsOf('aws', 'secretsmanager', 'create-secret')[0], 'name'),
    cliCalls: callsOf('db-migrate').map((call) => call.slice(1)),
  };
}
