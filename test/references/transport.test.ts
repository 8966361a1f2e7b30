import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { proxyFor } from '../../src/common/proxy.js';
import { readSchema } from '../../src/formats/schemas/source.js';
import { temporaryFolder } from '../support/files.js';
import { startOrigin } from '../support/origin.js';
import { startProxy } from '../support/proxy.js';
import { answer, CSV, receiver } from '../support/receiver.js';
import { loopbackCertificate, trust } from '../support/tls.js';

let [origin, other, forbidden, get, fetcher] = [];
beforeAll(async () => {
  [origin, other, forbidden] = await Promise.all([0, 1, 2].map(() => startOrigin({ '/data': 'a,b' })));
  ({ get, fetcher } = receiver([origin.host, other.host]));
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  syncBuiltinESMExports();
  for (const server of [origin, other]) server.requests.length = 0;
});

/** Serves the routes in turn, and the last from then on. */
function inTurn(...routes) {
  origin.routes['/it'] = (response) => (routes.length > 1 ? routes.shift() : routes[0])(response);
  return `${origin.url}/it`;
}
const DATA = answer(200, {}, 'a,b');
const to = (location, headers = {}, status = 302) => answer(status, { location, ...headers });
const sent = ({ requests }, name) => requests.map(({ headers }) => headers[name]);
const POST = { method: 'POST', body: { blob: new MemoryBlob('<q/>') } };

describe('redirects', () => {
  test('a password in the URL goes to its own origin, and to no other', async () => {
    other.routes['/back'] = to(`${origin.url}/data`);
    const href = inTurn(to(`${origin.url}/it`), to(`${other.url}/back`)).replace('//', '//me:100%25%40@');
    expect((await get(CSV, href)).text).toBe('a,b');
    const basic = `Basic ${btoa('me:100%@')}`;
    expect([sent(origin, 'authorization'), sent(other, 'authorization')]).toEqual([[basic, basic, basic], [undefined]]);
  });

  test('cookies return to the server that set them, within one reference', async () => {
    other.routes['/back'] = to(`${origin.url}/data`);
    const href = inTurn(to(`${other.url}/back`, { 'set-cookie': ['s=1; Path=/', 'no=1; Path=/elsewhere'] }));
    await get(CSV, href, { headers: [['Cookie', 'mine=1']] });
    await get(CSV, `${origin.url}/data`);
    expect([sent(origin, 'cookie'), sent(other, 'cookie')]).toEqual([
      ['mine=1', 'mine=1; s=1', undefined],
      [undefined],
    ]);
  });

  test('a Location in raw UTF-8 keeps its bytes', async () => {
    await get(
      CSV,
      inTurn(({ socket }) => socket.end('HTTP/1.1 302 Found\r\nLocation: /data?Köln\r\nConnection: close\r\n\r\n')),
    );
    expect(origin.requests.at(-1).url).toBe('/data?K%C3%B6ln');
  });

  test('a POST that loses its body gets a message', async () => {
    expect((await get(CSV, inTurn(to('/data')), POST)).notes).toEqual([expect.stringMatching(/POST into a GET/)]);
  });

  test.each([301, 302, 307, 308])('a callback is posted again after %i', async (status) => {
    await fetcher.post(inTurn(to(`${other.url}/data`, {}, status)), new MemoryBlob('{}'), { 'dockwps-job': 'j' });
    expect(other.requests).toMatchObject([{ method: 'POST', body: '{}', headers: { 'dockwps-job': 'j' } }]);
  });

  test('a callback fails after 303', async () => {
    await expect(fetcher.post(inTurn(to('/data', {}, 303)), new MemoryBlob('{}'), {})).rejects.toThrow(/303/);
  });
});

describe('a busy server', () => {
  const busy = (status, wait = '0') => answer(status, { 'retry-after': wait }, 'Busy');

  test.each([
    ['503', busy(503)],
    ['429 with a date', busy(429, new Date(0).toUTCString())],
    ['502 with no Retry-After', answer(502)],
    ['a closed connection', (response) => response.destroy()],
  ])('is tried again after %s', async (_name, route) => {
    expect((await get(CSV, inTurn(route, DATA))).text).toBe('a,b');
  });

  test('gets the body of a POST again', async () => {
    await get(CSV, inTurn(busy(503), DATA), POST);
    expect(origin.requests.map(({ body }) => body)).toEqual(['<q/>', '<q/>']);
  });

  test.each([
    [busy(503), {}, 4, /HTTP 503: "Busy"/],
    [busy(503, '3600'), {}, 1, /wait of 3600 s/],
    [busy(504), POST, 1, /HTTP 504/],
    [busy(404), {}, 1, /HTTP 404/],
  ])('is tried only within bounds: %#', async (route, more, tries, reason) => {
    await expect(get(CSV, inTurn(route), more)).rejects.toThrow(reason);
    expect(origin.requests).toHaveLength(tries);
  });

  test('is not waited for beyond --timeout', async () => {
    const hasty = receiver([origin.host], { timeout: 0.5 });
    await expect(hasty.get(CSV, inTurn(busy(503, '50'), DATA))).rejects.toThrow(/--timeout/);
  });
});

test("each of a host's addresses has seconds to answer", async () => {
  const connect = vi.spyOn(net, 'connect');
  await receiver([origin.host]).get(CSV, `${origin.url}/data`);
  expect(connect.mock.calls[0][0].autoSelectFamilyAttemptTimeout).toBeGreaterThanOrEqual(2000);
});

describe('a proxy', () => {
  async function proxied(name = 'HTTP_PROXY') {
    const proxy = await startProxy();
    vi.stubEnv(name, `http://u:p@${proxy.host}`);
    return proxy;
  }
  function resolveTo(...addresses) {
    const found = addresses.map((address) => ({ address, family: 4 }));
    vi.spyOn(dns, 'lookup').mockImplementation((host, _options, done) =>
      done(found.length ? null : new Error(`no ${host}`), found),
    );
    syncBuiltinESMExports();
  }

  test('carries references, callbacks and schemas, though its own address is not allowed', async () => {
    const proxy = await proxied();
    origin.routes['/a.xsd'] = '<schema />';
    expect((await get(CSV, inTurn(to('/data')))).text).toBe('a,b');
    await fetcher.post(`${other.url}/data`, new MemoryBlob('{}'), {});
    expect(await readSchema(new URL(`${origin.url}/a.xsd`), { given: [], downloads: temporaryFolder() })).toBe(
      '<schema />',
    );
    expect(proxy.requests.map(({ url }) => url)).toEqual([
      `${origin.url}/it`,
      `${origin.url}/data`,
      `${other.url}/data`,
      `${origin.url}/a.xsd`,
    ]);
    expect(sent(proxy, 'proxy-authorization')).toEqual(Array(4).fill(`Basic ${btoa('u:p')}`));
  });

  test('tunnels to an https server, and neither sees the password of the other', async () => {
    const [proxy, certificate] = [await proxied('https_proxy'), loopbackCertificate()];
    const secure = await startOrigin({ '/it': to('/data'), '/data': 'a,b', '/a.xsd': '<schema />' }, certificate);
    const client = receiver([secure.host]);
    await expect(client.get(CSV, `${secure.url}/data`)).rejects.toThrow(/self.signed certificate/);
    trust(certificate);
    expect((await client.get(CSV, `https://me:secret@${secure.host}/it`)).text).toBe('a,b');
    await client.fetcher.post(`${secure.url}/data`, new MemoryBlob('{}'), {});
    const folders = { given: [], downloads: temporaryFolder() };
    expect(await readSchema(new URL(`${secure.url}/a.xsd`), folders)).toBe('<schema />');

    const login = `Basic ${btoa('me:secret')}`;
    expect(sent(secure, 'authorization')).toEqual([login, login, undefined, undefined]);
    expect(sent(secure, 'proxy-authorization')).toEqual(Array(4).fill(undefined));
    expect(secure.requests[2]).toMatchObject({ method: 'POST', body: '{}' });
    const seen = proxy.requests.map(({ method, url, headers }) =>
      [method, url, headers['proxy-authorization'], headers.authorization].join(),
    );
    expect(new Set(seen)).toEqual(new Set([`CONNECT,${secure.host},Basic ${btoa('u:p')},`]));
  });

  test('that wants a password says so', async () => {
    await proxied();
    await expect(get(CSV, inTurn(answer(407, {}, 'Who are you?')))).rejects.toThrow(/407/);
  });

  test('is not asked for a target that the policy refuses or cannot judge', async () => {
    const proxy = await proxied();
    await expect(get(CSV, `${forbidden.url}/data`)).rejects.toThrow(/loopback/);
    const named = `http://data.test:${origin.port}/data`;
    resolveTo('127.0.0.1', '127.0.0.2');
    await expect(get(CSV, named)).rejects.toThrow(/loopback/);
    resolveTo();
    await expect(get(CSV, named)).rejects.toThrow(/no address here.*--allow-host/);
    expect(proxy.requests).toEqual([]);
    vi.restoreAllMocks();
    expect((await receiver(['data.test']).get(CSV, named)).text).toBe('a,b');
  });

  test('is passed by for NO_PROXY', async () => {
    const proxy = await proxied();
    vi.stubEnv('NO_PROXY', '127.0.0.0/8');
    expect([(await get(CSV, `${origin.url}/data`)).text, proxy.requests]).toEqual(['a,b', []]);
  });

  test.each([
    ['*', 'a.test', true],
    ['x.test, a.test', 'b.A.test', true],
    ['.a.test', 'a.test', true],
    ['a.test', 'ba.test', false],
    ['a.test:81', 'a.test', false],
    ['::1', '[::1]:81', true],
    ['0.0.1', '127.0.0.1', false],
  ])('NO_PROXY=%s covers %s: %s', (list, host, covered) => {
    vi.stubEnv('HTTP_PROXY', 'proxy.test:3128');
    vi.stubEnv('NO_PROXY', list);
    expect(proxyFor(new URL(`http://${host}/`))?.href).toBe(covered ? undefined : 'http://proxy.test:3128/');
  });
});
