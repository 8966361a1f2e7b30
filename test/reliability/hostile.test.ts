import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { argument, fileInput, fileOutput, passThrough, program, script, stdin } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { api } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { v2 } from '../support/requests.js';
import { call, startServer } from '../support/server.js';
import { unzipped, zipOf } from '../support/zip.js';

const MODES = {
  cold: { prestart: 0 },
  fresh: {},
  sealed: { mode: 'sealed' },
  shared: { mode: 'shared' },
  resident: { mode: 'resident' },
};
const PROGRAMS = {
  forks: ['f() { f | f & }; f; while :; do :; done', /timed out|fork|exit value|memory|killed/],
  floods: ['yes | tr -d "\\n"', /larger than the limit/],
  fills: [
    'for n in 1 2 3 4; do head -c 9000000 /dev/zero > f$n; done; sleep 600',
    /wrote more than 32 MiB.*--container-disk/,
  ],
};
const MOST_MEGABYTES = 400;
const canary = join(temporaryFolder({ 'canary.txt': 'canary-4711' }), 'canary.txt');
const shared = { pool: MODES.shared };
let server;
let origin;

beforeAll(async () => {
  origin = await startOrigin({
    '/bomb': (response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(bomb('')),
  });
  const programs = Object.entries(PROGRAMS).flatMap(([name, [text]]) =>
    Object.entries(MODES).map(([mode, pool]) =>
      script(`${name}-${mode}`, `read line; ${text}`, {
        input: [stdin()],
        pool: { ...pool, ...(mode === 'resident' && { prestart: 0, bufferLimit: '1m' }) },
        exitValueHandler: 'errorIfNotZero',
        limits: { pids: 32, output: '1m', cpus: 0.5, timeout: name === 'forks' ? 2 : 50 },
      }),
    ),
  );
  const leaves = (mode) =>
    script(`leaves-${mode}`, 'ln -s "$1" o; mkdir d; ln -s "$1" d/link; echo x > d/x', {
      input: [argument('target')],
      output: [fileOutput('out', 'string', 'o'), fileOutput('folder', 'file', 'd/')],
      pool: MODES[mode],
    });
  const definitions = [
    ...programs,
    ...['cold', 'shared'].map(leaves),
    ...['xml', 'json', 'string', 'file'].map((type) => ({ ...passThrough(type, type), ...shared })),
    program('shapes', 'ls -R . /tmp', { input: [fileInput('in', 'shapefile', 'in.shp')], ...shared }),
    script('shouts', 'printf "a\\033[2J\\001\\r\\nforged error line" >&2; exit 1', {
      exitValueHandler: 'errorIfNotZero',
      ...shared,
    }),
  ];
  const args = '--max-request 8m --max-input 8m --container-disk 32m --client-timeout 1 --max-ready 0'.split(' ');
  server = await startServer(definitions, { args: [...args, '--allow-host', origin.host] });
});

afterEach(async () => {
  expect((await server.run('string', { in: 'still here' })).text).toBe('still here');
  expect(
    Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${server.process.pid}/status`, 'utf8'))[1]) / 1024,
  ).toBeLessThan(MOST_MEGABYTES);
});

/** A gigabyte in a megabyte. */
function bomb(start) {
  return Buffer.concat([gzipSync(start), ...Array(64).fill(gzipSync(Buffer.alloc(2 ** 24, ' ')))]);
}

async function refusalOf(answer) {
  const { status, text } = await answer;
  expect(status, text.slice(0, 300)).toBeGreaterThanOrEqual(400);
  expect(text).not.toMatch(/canary-4711|node_modules|\n\s+at |\/dist\/|unexpected error/);
  expect(text).not.toContain(server.folder);
  expect(text.length).toBeLessThan(5000);
  return text;
}

const post = (path, body, headers = {}) => call(server.url + path, { method: 'POST', body, headers });
const LAUGHS = Array.from({ length: 10 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`).join('');
const envelope = (content) =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><string><in>${content}</in></string></s:Body></s:Envelope>`;

describe('XML', () => {
  const nested = '<a>'.repeat(100_000) + '</a>'.repeat(100_000);
  const documents = {
    'entity expansion': () => [`<!DOCTYPE a [<!ENTITY e0 "ha">${LAUGHS}]>`, '<a>&e10;</a>'],
    'an external entity': () => [
      `<!DOCTYPE a [<!ENTITY f SYSTEM "file://${canary}"><!ENTITY % r SYSTEM "${origin.url}/dtd">%r;]>`,
      '<a>&f;</a>',
    ],
    'deep nesting': () => ['', nested],
  };
  test.each(Object.keys(documents))('with %s is refused, as a request and as an input', async (name) => {
    const [prolog, content] = documents[name]();
    await refusalOf(server.post(prolog + v2.raw('xml', [v2.data('in', content)])));
    await refusalOf(post('/soap/string', prolog + envelope(content)));
    await refusalOf(server.post(v2.raw('xml', [v2.bytes('in', prolog + content)])));
    expect(origin.requests.filter(({ url }) => url === '/dtd')).toEqual([]);
  });

  test('with huge attributes, or very many, is refused', async () => {
    const many = Array.from({ length: 400_000 }, (_, n) => `a${n}=""`).join(' ');
    for (const attributes of [`mimeType="${'x'.repeat(7_000_000)}"`, many]) {
      await refusalOf(server.post(v2.raw('xml', [v2.data('in', '<a/>', attributes)])));
      await refusalOf(post('/soap/string', envelope(`<a ${attributes}/>`)));
    }
  });
});

test('deep JSON is refused, as a request and as an input', async () => {
  const nested = '['.repeat(1_000_000) + ']'.repeat(1_000_000);
  expect(
    await refusalOf(api(server, '/processes/json/execution', { body: `{"inputs": {"in": {"value": ${nested}}}}` })),
  ).toContain('--max-depth');
  expect(await refusalOf(server.post(v2.raw('json', [v2.bytes('in', nested)])))).toContain('--max-depth');
  expect((await post('/rpc/string', `{"id": 1, "method": "analyze", "params": ${nested}}`)).text).toContain(
    '--max-depth',
  );
});

test('compressed bombs are refused: as a body, behind a reference and as a zip', async () => {
  const starts = {
    '/wps': v2.raw('string', [v2.literal('in', '|')]).split('|')[0],
    '/ogcapi/processes/string/execution': '{',
    '/soap/string': envelope('|').split('|')[0],
    '/rpc/string': '{',
  };
  for (const [path, start] of Object.entries(starts)) {
    expect((await post(path, bomb(start), { 'content-encoding': 'gzip' })).text).toMatch(/--max-(request|argument)/);
  }
  expect(await refusalOf(server.post(v2.raw('file', [v2.reference('in', `${origin.url}/bomb`)])))).toContain(
    '--max-input',
  );
  const zip = await zipOf({ 'a.shp': Buffer.alloc(2 ** 25), 'a.shx': '', 'a.dbf': '' });
  expect(await refusalOf(server.post(v2.raw('shapes', [v2.bytes('in', zip)])))).toContain('--max-input');
});

test.each([
  ['headers', 'POST /wps HTTP/1.1\r\nHost: localhost\r\nX-Slow: ', / 408 /],
  ['a body', 'POST /wps HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100000\r\n\r\n<!--', /--client-timeout/],
])('a client that trickles %s is sent away', async (_, start, answer) => {
  const socket = connect(new URL(server.url).port, '127.0.0.1').on('error', () => {});
  socket.write(start);
  const trickle = setInterval(() => socket.write('x'), 100);
  const [first] = await once(socket, 'data').finally(() => clearInterval(trickle));
  socket.destroy();
  expect(String(first)).toMatch(answer);
});

test.each(Object.keys(PROGRAMS))('a program that %s without end fails alone, in every mode', async (name) => {
  const answers = await Promise.all(
    Object.keys(MODES).map((mode) => refusalOf(server.run(`${name}-${mode}`, { in: 'go' }))),
  );
  for (const text of answers) expect(text).toMatch(PROGRAMS[name][1]);
  await expect.poll(() => server.metric('pool_containers', 'state="busy"')).toBe(0);
  const left = async () =>
    (await server.containers()).length - (await server.metric('pool_containers', 'state="ready"'));
  await expect.poll(left).toBe(0);
});

test.each(['cold', 'shared'])(
  "a link that a %s program leaves reaches no device and none of the server's files",
  async (mode) => {
    for (const target of [canary, '/dev/zero']) await refusalOf(server.run(`leaves-${mode}`, { target }));
    const { bytes } = await server.run(`leaves-${mode}`, { target: `../../../../../..${canary}` }, 'folder');
    expect(Object.keys(await unzipped(bytes))).toEqual(['x']);
  },
);

test('paths do not climb out: in a zip, a result or the console', async () => {
  const zip = (await zipOf({ 'xx/xx/tmp/a.shp': 'x', 'xx/xx/tmp/a.shx': 'x', 'xx/xx/tmp/a.dbf': 'x' })).toString(
    'latin1',
  );
  await refusalOf(server.post(v2.raw('shapes', [v2.bytes('in', Buffer.from(zip.replaceAll('xx/', '../'), 'latin1'))])));
  const id = await server.submit(v2.async('string', [v2.literal('in', 'x')]));
  await server.resultOf(id);
  const climb = encodeURIComponent(`../../../../../..${canary}`);
  for (const path of [`/results/${id}/${climb}`, `/results/${climb}/x`, `/assets/${climb}`])
    await refusalOf(call(server.url + path));
});

test('control characters break no XML, header or log line', async () => {
  expect((await server.run('shouts')).exception.text).toContain('forged error line');
  const { exception, headers } = await server.run('no%01such%0D%0AX-Forged:%201');
  expect([exception.code, headers.get('x-forged')]).toEqual(['InvalidParameterValue', null]);
  await expect.poll(() => server.log).toContain('forged error line');
  expect(
    server.log
      .trimEnd()
      .split('\n')
      .filter((line) => !/^\d{4}-[^\p{Cc}]*$/u.test(line)),
  ).toEqual([]);
});
