// Runs the token-checking servers for the Python tests. Each line of input is a call, `[name, ...arguments]`
// in JSON, and each line of output is its result. The servers stop when the input ends.
import readline from 'node:readline';
import { certificates } from './certificates.js';
import { dsqlHost, rdsHost, startIamMysql, startIamPostgres } from './iam-servers.js';
import { roleArn, startSts } from './sts.js';
import { defaultKeys, setClockSkew } from './token-verifier.js';

// mysqlclient takes `localhost` to mean a Unix socket, so these tests connect to the address.
const host = '127.0.0.1';
const variants = {
  verified: { certificates: await certificates({ name: 'python', hosts: [host, rdsHost, dsqlHost] }) },
  misnamed: {},
  plain: { tls: false },
};

const sts = await startSts();
const started = new Map();

function serverOf(family, variant) {
  const key = `${family} ${variant}`;
  if (!started.has(key)) {
    started.set(key, (family === 'mysql' ? startIamMysql : startIamPostgres)(variants[variant]));
  }
  return started.get(key);
}

const calls = {
  facts: async () => {
    const otherCaFile = (await certificates()).caFile;
    return { ...defaultKeys, rdsHost, dsqlHost, roleArn, stsUrl: sts.url, otherCaFile };
  },
  async account(family, variant, expected) {
    const server = await serverOf(family, variant);
    const config = await server.iamAccount({ endpoint: `${host}:${server.port}`, ...expected });
    return { ...config, host, caFile: config.caFile ?? variants.verified.certificates.caFile };
  },
  admin: async (family) => (await serverOf(family, 'verified')).admin,
  async logins(user) {
    return (await Promise.all(started.values())).flatMap((server) => server.logins(user));
  },
  assumptions: () => sts.calls.length,
  skew: setClockSkew,
};

try {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...args] = JSON.parse(line);
    console.log(JSON.stringify((await calls[name](...args)) ?? null));
  }
} finally {
  sts.stop();
  await Promise.allSettled([...started.values()].map(async (server) => (await server).stop()));
}
