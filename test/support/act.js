// Usage: node act.js ACT ARGUMENT...
// Runs act beside the GitHub stand-in, and prints `{ code, log, comments }`. act looks beyond the machine as it
// starts, so this is run in a network namespace of its own, which has loopback and nothing else.
import { execFileSync } from 'node:child_process';
import { startGitHub } from './github-api.js';
import { start } from './run.js';

execFileSync('ip', ['link', 'set', 'lo', 'up']);
const github = await startGitHub();
const [act, ...args] = process.argv.slice(2);
const api = github.env.GITHUB_API_URL;
const addresses = ['--env', `GITHUB_API_URL=${api}`, '--env', `GITHUB_GRAPHQL_URL=${api}/graphql`];
const { code, stdout, stderr } = await start(act, [...args, ...addresses]);
console.log(JSON.stringify({ code, log: stdout + stderr, comments: github.comments }));
