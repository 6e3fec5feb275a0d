import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { pipeline } from 'node:stream';
import tls from 'node:tls';
import { certificates } from './certificates.js';

const relay = (client, port) => pipeline(client, net.connect(port, '127.0.0.1'), client, () => {});

async function listen({ onTestFinished }, server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

/** A CONNECT proxy to loopback. `tunnels` has each `host:port` that was asked for. */
export async function startHttpProxy(context, { refuses = false } = {}) {
  const tunnels = [];
  const proxy = http.createServer().on('connect', ({ url }, client) => {
    tunnels.push(url);
    if (refuses) return client.on('error', () => {}).end('HTTP/1.1 403 Forbidden\r\n\r\n');
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    relay(client, url.split(':').at(-1));
  });
  return { address: await listen(context, proxy), tunnels };
}

/** Gives a plain stand-in an https address. */
export async function startTlsFront(context, target) {
  const { caFile, certFile, keyFile } = await certificates();
  const pair = { cert: fs.readFileSync(certFile), key: fs.readFileSync(keyFile) };
  const front = tls.createServer(pair, (client) => relay(client, new URL(target).port));
  return { url: `https://${await listen(context, front)}`, caFile };
}
