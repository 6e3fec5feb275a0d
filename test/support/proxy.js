import { once } from 'node:events';
import net from 'node:net';

/**
 * A TCP relay to a test server, with which to break connections. It has `port`, `cut()`, `stop()`, and
 * `cutAfter(pattern)`, which lets the first matching request reach the server and withholds the answer.
 */
export async function startProxy(target, port = 0) {
  const sockets = new Set();
  let trigger;
  const cut = () => sockets.forEach((socket) => socket.destroy());

  const proxy = net.createServer((client) => {
    const server = net.connect(target.port, target.host);
    let doomed = false;
    client.on('data', (bytes) => {
      if (trigger?.test(bytes.toString())) [doomed, trigger] = [true, undefined];
      server.write(bytes);
    });
    server.on('data', (bytes) => (doomed ? cut() : client.write(bytes)));
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ]) {
      sockets.add(socket.setNoDelay());
      socket.on('error', () => {}).on('close', () => other.end());
    }
  });
  await once(proxy.listen(port, '127.0.0.1'), 'listening');
  return {
    port: proxy.address().port,
    cut,
    cutAfter: (pattern) => (trigger = pattern),
    stop() {
      proxy.close();
      cut();
    },
  };
}
