import { createHash, randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { argument, script, sealed, showArguments, stdin } from '../support/definitions.js';
import { ASYNC, api, endOf, postForm } from '../support/ogcapi.js';
import { call, startServer } from '../support/server.js';

const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');
let server;
beforeAll(async () => {
  const definitions = [
    script('sum', 'md5sum | cut -c1-32', { input: [stdin('file')] }),
    script('names', 'for file; do printf "%s=%s;" "$(basename "$file")" "$(cat "$file")"; done', {
      input: [argument('files', 'file', { keepName: true, maxOccurs: 5 })],
    }),
    showArguments('words', [argument('größe', 'int', { max: 9 }), argument('word', 'string', { maxOccurs: 5 })]),
  ];
  server = await startServer(definitions.map(sealed), { args: ['--max-request', '4m', '--max-values', '6'] });
});

test('a file arrives byte for byte, and is gone when its job has ended', async () => {
  const bytes = Buffer.concat([Buffer.from('\r\n--\r\n'), randomBytes(3_000_000), Buffer.from('\r\n')]);
  const { status, text } = await postForm(server, 'sum', [['in', new File([bytes], 'a.bin')]], ASYNC);
  expect(status, text).toBe(201);
  const { jobID } = JSON.parse(text);
  await endOf(server, jobID);
  expect((await api(server, `/jobs/${jobID}/results`)).text.trim()).toBe(md5(bytes));
  const filesOfJob = () => readdirSync(join(server.data, 'jobs', jobID));
  await expect.poll(filesOfJob).toEqual([]);
});

test('the request of a job with a small file can be posted again', async () => {
  const { jobID } = JSON.parse((await postForm(server, 'sum', [['in', new File(['\0a'], 'a.bin')]], ASYNC)).text);
  const { json: body } = await api(server, `/jobs/${jobID}/request`);
  expect((await api(server, '/processes/sum/execution', { body })).text.trim()).toBe(md5('\0a'));
});

test('files keep their names and their order', async () => {
  const files = ['東京.txt', '../b.txt'].map((name, index) => ['files', new File([`${index}`], name)]);
  expect((await postForm(server, 'names', files)).text).toBe('東京.txt=0;b.txt=1;');
});

test('the JSON part gives further inputs and the form of the answer, and the request can be repeated', async () => {
  const json = JSON.stringify({ inputs: { word: 'first' }, response: 'document' });
  const parts = [
    ['word', 'second'],
    ['$request', json],
    ['größe', '7'],
  ];
  const { jobID } = JSON.parse((await postForm(server, 'words', parts, ASYNC)).text);
  await endOf(server, jobID);
  expect((await api(server, `/jobs/${jobID}/results`)).json).toEqual({ out: '[7][first][second]' });
  expect((await api(server, `/jobs/${jobID}/request`)).json.inputs).toEqual({ word: ['first', 'second'], größe: '7' });
});

test.each([
  [
    [
      ['größe', '10'],
      ['word', 'a'],
    ],
    400,
    '"größe"',
  ],
  [[['other', 'a']], 400, 'no input "other"'],
  [
    [
      ['$request', '{}'],
      ['$request', '{}'],
    ],
    400,
    'two parts named "$request"',
  ],
  [[['$request', '{']], 400, 'The request cannot be read'],
  [Array(7).fill(['word', 'a']), 413, 'more than 6 parts'],
  [[['word', new File([Buffer.alloc(5 * 2 ** 20)], 'a')]], 413, '--max-request'],
])('a wrong form is refused: %#', async (parts, status, detail) => {
  const answer = await postForm(server, 'words', parts);
  expect([answer.status, JSON.parse(answer.text).detail]).toEqual([status, expect.stringContaining(detail)]);
});

test.each([
  ['--x\r\nContent-Disposition: form-data; name="in"\r\n\r\nhalf', 400, 'broke off'],
  ['--x\r\nContent-Type: text/plain\r\n\r\na\r\n--x--', 400, 'has no name'],
  [
    '--x\r\nContent-Disposition: form-data; name=in\r\nContent-Transfer-Encoding: base64\r\n\r\nYQ==\r\n--x--',
    400,
    'encoding',
  ],
  ['{"inputs": {"in": "a"}}', 200, md5('a')],
])('the body %j under the type of a form', async (body, status, text) => {
  const headers = { 'content-type': 'multipart/form-data; boundary=x' };
  const answer = await call(`${server.url}/ogcapi/processes/sum/execution`, { method: 'POST', headers, body });
  expect([answer.status, answer.text]).toEqual([status, expect.stringContaining(text)]);
});

test('the API states the form and its limit', async () => {
  const { requestBody } = (await api(server, '/api')).json.paths['/processes/{processID}/execution'].post;
  expect(Object.keys(requestBody.content)).toEqual(['application/json', 'multipart/form-data']);
  expect((await api(server, '/')).json['x-dockwps'].maxRequest).toBe(4 * 2 ** 20);
});
