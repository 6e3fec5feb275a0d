// A stand-in for GitHub's API on pull request comments. It checks the token, the size limit and who may edit what.
import { once } from 'node:events';
import http from 'node:http';
import { text } from 'node:stream/consumers';

export const BOT = 'github-actions[bot]';

/** `identity` is whom the token posts as. `faults` are answers `[status, headers]` that writes get first. */
export async function startGitHub({ comments = [], identity = BOT, faults = [] } = {}) {
  const stored = comments.map(([login, body], index) => ({ id: index + 1, user: { login }, body }));
  let nextId = stored.length + 1;
  const shown = (comment) => ({
    ...comment,
    html_url: `https://github.example/pull/7#issuecomment-${comment.id}`,
  });

  function answer(method, url, { body }) {
    const isApp = identity.endsWith('[bot]');
    if (url.pathname === '/user')
      return isApp
        ? [403, { message: 'Resource not accessible by integration' }]
        : [200, { login: identity }];
    if (url.pathname === '/graphql')
      return [200, { data: { viewer: { login: identity.replace('[bot]', '') } } }];
    const isList = url.pathname === '/repos/example/schema/issues/7/comments';
    if (method === 'GET' && isList) {
      const size = Math.min(100, Number(url.searchParams.get('per_page') ?? 30));
      const page = Number(url.searchParams.get('page') ?? 1);
      url.searchParams.set('page', page + 1);
      const headers = page * size < stored.length ? { link: `<${url}>; rel="next"` } : {};
      return [200, stored.slice((page - 1) * size, page * size).map(shown), headers];
    }
    if (faults.length > 0) {
      const [status, headers] = faults.shift();
      return [
        status,
        { message: status === 403 && !headers ? 'Resource not accessible by integration' : 'Try later' },
        headers,
      ];
    }
    if (body?.length > 65_536) return [422, { message: 'Body is too long (maximum is 65536 characters)' }];
    if (method === 'POST' && isList) {
      stored.push({ id: nextId++, user: { login: identity }, body });
      return [201, shown(stored.at(-1))];
    }
    const index = stored.findIndex(
      ({ id }) => url.pathname === `/repos/example/schema/issues/comments/${id}`,
    );
    if (index === -1) return [404, { message: 'Not Found' }];
    // As on GitHub, write access lets a token edit anyone's comment.
    if (method === 'DELETE') return [200, stored.splice(index, 1)];
    stored[index].body = body;
    return [200, shown(stored[index])];
  }

  const server = http.createServer(async (request, response) => {
    const sent = JSON.parse((await text(request)) || '{}');
    const [status, body, headers] =
      request.headers.authorization === 'token made-up-github-token'
        ? answer(request.method, new URL(request.url, `http://${request.headers.host}`), sent)
        : [401, { message: 'Bad credentials' }];
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return { comments: stored, env: { GITHUB_API_URL: `http://127.0.0.1:${server.address().port}` } };
}
