import protobuf from 'protobufjs/minimal.js';
import { expect, test } from 'vitest';
import { passThrough, sealed } from '../support/definitions.js';
import { call, startServer } from '../support/server.js';

const TEXT = 'ü東'.repeat(200_000);
const json = (server, body) => call(`${server.url}/rpc/text`, { method: 'POST', body: JSON.stringify(body) });
const binary = (server) =>
  call(`${server.url}/pbServices/text`, {
    method: 'POST',
    body: protobuf.Writer.create().string('analyze').uint32(0x12).string(TEXT).finish(),
  });

test('a large RaSC call is answered as a small one is', async () => {
  const server = await startServer([sealed(passThrough('text', 'string'))]);
  const answer = async (body) => JSON.parse((await json(server, body)).text);
  expect(await answer({ id: 7, method: 'analyzeArray', params: [[TEXT, 'b']] })).toMatchObject({
    id: 7,
    result: [TEXT, 'b'],
  });
  expect((await answer({ method: 'analyze', params: [{ path: TEXT, size: 1 }] })).error.faultString).toContain(
    'one string',
  );
  expect((await json(server, { id: TEXT, method: 'init' })).status).toBe(413);
  expect((await binary(server)).text.endsWith(TEXT)).toBe(true);
});

test('it is read within the limits on documents', async () => {
  const server = await startServer([passThrough('text', 'string')], { args: ['--document-timeout', '0.001'] });
  for (const { status, text } of [await json(server, { method: 'analyze', params: [TEXT] }), await binary(server)])
    expect([status, text]).toEqual([400, expect.stringContaining('--document-timeout')]);
  expect((await json(server, { method: 'analyze', params: ['a'] })).text).toContain('"result":"a"');
});
