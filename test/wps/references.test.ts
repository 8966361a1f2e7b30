import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { startOrigin } from '../support/origin.js';
import { v1, v2 } from '../support/requests.js';
import { SAMPLES } from '../support/sample-processes.js';
import { call, startServer } from '../support/server.js';

const data = randomBytes(2_000_000);
let [server, origin, second, forbidden] = [];

beforeAll(async () => {
  const redirect = (location) => (response) => response.writeHead(302, { location }).end();
  forbidden = await startOrigin({ '/secret': 'secret' });
  second = await startOrigin({ '/there': 'there' });
  origin = await startOrigin({
    '/data': data,
    '/number': '4\n',
    '/query': '<query/>',
    '/mirror': (response, _, body) => response.end(body),
    '/zipped': (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('unzipped')),
    '/elsewhere': redirect(`${second.url}/there`),
    '/inward': redirect(`${forbidden.url}/secret`),
    '/loop': redirect('/loop'),
    '/huge': Buffer.alloc(4_000_000),
    '/endless': (response) => response.write(Buffer.alloc(4_000_000)),
    '/stall': (response) => response.write('a'),
    '/cut': (response) => response.writeHead(200, { 'content-length': 100 }).write('a', () => response.destroy()),
  });
  const args = ['--allow-host', origin.host, '--allow-host', second.host, '--max-input', '3m', '--fetch-timeout', '1'];
  server = await startServer(SAMPLES, { args });
});

const fetched = (href, attributes, content) =>
  server.post(v1.execute('bytes', [v1.reference('in', href, attributes, content)], v1.raw('out')));

test('data comes by GET, named in XML or in a URL', async () => {
  expect((await fetched(`${origin.url}/data`)).bytes.equals(data)).toBe(true);
  const href = encodeURIComponent(`${origin.url}/zipped?a=1&b=2`);
  const query = `service=WPS&version=1.0.0&request=Execute&identifier=bytes&DataInputs=[in=Reference@xlink:href=${href}]&RawDataOutput=out`;
  expect((await server.get(query)).text).toBe('unzipped');
  expect(origin.requests.at(-1).url).toBe('/zipped?a=1&b=2');
});

test('a literal comes by reference, and is checked like any other', async () => {
  expect(
    (await server.post(v2.execute('typed', [v2.reference('count', `${origin.url}/number`)]))).xml.one('Data'),
  ).toMatch(/^\[4\]/);
  expect(
    (await server.post(v2.execute('typed', [v2.reference('count', `${origin.url}/query`)]))).exception.locator,
  ).toBe('count');
});

test('POST sends the headers, and a Body with the namespaces that it inherited', async () => {
  const content = '<wps:Header key="X-Key" value="k"/><wps:Body> <ows:Query a="1"/> </wps:Body>';
  const { text } = await fetched(`${origin.url}/mirror`, 'method="POST"', content);
  expect(text).toMatch(/^<ows:Query a="1".* xmlns:ows="http:\/\/www.opengis.net\/ows\/1.1".*<\/ows:Query>$/);
  expect(origin.requests.at(-1)).toMatchObject({
    method: 'POST',
    headers: { 'x-key': 'k', 'content-type': 'text/xml' },
  });
});

test('a BodyReference is fetched and then posted, in both versions', async () => {
  const body = `<wps:BodyReference xlink:href="${origin.url}/query"/>`;
  expect((await fetched(`${origin.url}/mirror`, 'method="POST"', body)).text).toBe('<query/>');
  expect((await server.post(v2.raw('bytes', [v2.reference('in', `${origin.url}/mirror`, '', body)]))).text).toBe(
    '<query/>',
  );
});

test('lineage repeats a reference', async () => {
  const input = v1.reference(
    'in',
    `${origin.url}/mirror`,
    'method="POST"',
    '<wps:Header key="A" value="b"/><wps:Body><q>1</q></wps:Body>',
  );
  const { xml } = await server.post(
    v1.execute('bytes', [input], v1.document('lineage="true"', v1.output('out', 'mimeType="string"'))),
  );
  expect([xml.one('Input/Reference/@href'), xml.one('Header/@value'), xml.one('Body/q')]).toEqual([
    `${origin.url}/mirror`,
    'b',
    '1',
  ]);
});

test("a redirect is followed, without the client's headers if it leads to another server", async () => {
  expect(
    (await fetched(`${origin.url}/elsewhere`, '', '<wps:Header key="Authorization" value="Bearer t"/>')).text,
  ).toBe('there');
  expect([origin.requests.at(-1).headers.authorization, second.requests[0].headers.authorization]).toEqual([
    'Bearer t',
    undefined,
  ]);
});

test('a loopback server that is not allowed is never contacted', async () => {
  const answers = [
    await fetched(`${forbidden.url}/secret`),
    await fetched(`http://localhost:${forbidden.port}/secret`),
    await fetched(`http://[::ffff:127.0.0.1]:${forbidden.port}/secret`),
    await fetched(`${origin.url}/inward`),
    await fetched(`${origin.url}/mirror`, 'method="POST"', `<wps:BodyReference xlink:href="${forbidden.url}/secret"/>`),
  ];
  for (const { exception } of answers)
    expect(exception).toMatchObject({
      status: 400,
      locator: 'in',
      text: expect.stringMatching(/loopback.*--allow-host/),
    });
  expect(forbidden.requests).toEqual([]);
});

test('our own results resolve internally, though our address is not allowed', async () => {
  const { xml } = await server.post(
    v2.execute('bytes', [v2.bytes('in', data), v2.output('out', 'transmission="reference"')]),
  );
  const href = xml.one('Reference/@href');
  expect((await fetched(href)).bytes.equals(data)).toBe(true);
  expect((await call(href)).bytes.equals(data)).toBe(true);
  expect((await fetched(`${href}x`)).exception.text).toMatch(/could not be fetched/);
});

test.each([
  ['/missing', /answered HTTP 404/],
  ['/loop', /redirects more than/],
  ['/huge', /limit of 3 MiB \(--max-input\)/],
  ['/endless', /limit of 3 MiB \(--max-input\)/],
  ['/stall', /silent for 1 s \(--fetch-timeout\)/],
  ['/cut', /broke off/],
])('%s is an error that names its cause', async (path, text) => {
  expect((await fetched(origin.url + path)).exception).toMatchObject({
    status: 400,
    locator: 'in',
    text: expect.stringMatching(text),
  });
});
