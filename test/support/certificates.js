import fs from 'node:fs';
import path from 'node:path';
import { cached } from './peer-tools.js';

/**
 * A test CA and a server certificate from it for `hosts`: the paths `{ caFile, certFile, keyFile }`.
 * Each `name` is a CA of its own, so a second name gives a CA that the first does not trust.
 */
export async function certificates({ name = 'test', hosts = ['localhost', '127.0.0.1'] } = {}) {
  const dir = await cached('certificates', [name, hosts], async (out) => {
    const { generate } = await import('selfsigned');
    const common = {
      algorithm: 'sha256',
      notBeforeDate: new Date('2020-01-01'),
      notAfterDate: new Date('2049-01-01'),
    };
    const ca = await generate([{ name: 'commonName', value: `rds-gitops ${name} CA` }], {
      ...common,
      extensions: [
        { name: 'basicConstraints', cA: true, critical: true },
        { name: 'keyUsage', keyCertSign: true, cRLSign: true, critical: true },
      ],
    });
    const altNames = hosts.map((host) =>
      /^[\d.]+$/.test(host) ? { type: 7, ip: host } : { type: 2, value: host },
    );
    const server = await generate([{ name: 'commonName', value: hosts[0] }], {
      ...common,
      ca: { key: ca.private, cert: ca.cert },
      extensions: [
        { name: 'basicConstraints', cA: false },
        { name: 'keyUsage', digitalSignature: true, keyEncipherment: true },
        { name: 'extKeyUsage', serverAuth: true },
        { name: 'subjectAltName', altNames },
      ],
    });
    fs.writeFileSync(path.join(out, 'ca.pem'), `${ca.cert}\n`);
    fs.writeFileSync(path.join(out, 'cert.pem'), `${server.cert}\n`);
    fs.writeFileSync(path.join(out, 'key.pem'), `${server.private}\n`, { mode: 0o600 });
  });
  const [caFile, certFile, keyFile] = ['ca', 'cert', 'key'].map((file) => path.join(dir, `${file}.pem`));
  return { caFile, certFile, keyFile };
}
