import { connect } from 'node:net';
import { join } from 'node:path';
import { decodeMultiStream, encode } from '@msgpack/msgpack';
import { beforeAll, expect, test } from 'vitest';
import { createRunner } from '../../dist/app/index.js';
import { headerLines } from '../../src/protocols/http/messages.js';
import { dockwps } from '../support/cli.js';
import { fileOutput, script, sealed, stdin, stdout } from '../support/definitions.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { freePort } from '../support/ports.mjs';
import { jobRequest, v1, v2 } from '../support/requests.js';
import { SAMPLES } from '../support/sample-processes.js';
import { call, startServer } from '../support/server.js';

const LENIENT = 'org.n52.gfz.riesgos.algorithm.impl.';
const IGNORED = 'The process has no input "東京 5%", so it was ignored.';
const CONTROL = 'has control characters';
// Its first output earns a message, and its second then fails the job.
const SPOILT = script('spoilt', 'printf "a\\001"', {
  input: [stdin()],
  output: [stdout(), fileOutput('absent', 'json', 'absent.json')],
});
const NOISY = script('noisy', 'printf "a\\001"', { input: [stdin()] });
// What it is sent may earn a message, and it always fails.
const BROKEN = script('broken', 'exit 1', { input: [stdin('file')], exitValueHandler: 'errorIfNotZero' });
let [server, origin, msgpackPort] = [];
beforeAll(async () => {
  [origin, msgpackPort] = [await startOrigin({ '/failed': '' }), await freePort()];
  const args = ['--allow-host', origin.host, '--msgpack', `${msgpackPort}=broken`];
  server = await startServer([...SAMPLES, SPOILT, NOISY, BROKEN].map(sealed), { args });
});
const headerOf = ({ headers }) => decodeURIComponent(headers.get('dockwps-message'));

test.each(['nothing', 'failing'])('WPS 1.0.0 tells of an input that %s ignored', async (id) => {
  const request = (form) => server.post(v1.execute(LENIENT + id, [v1.literal('東京 5%', 1)], form));
  const direct = await request('');
  expect([direct.xml.one('Status'), headerOf(direct)]).toEqual([expect.stringContaining(IGNORED), IGNORED]);
  expect((await request(v1.raw('out'))).exception.text).toContain(IGNORED);
  const { xml } = await request(v1.document('storeExecuteResponse="true"', v1.output('out')));
  await expect.poll(async () => (await call(xml.one('@statusLocation'))).xml.one('Status')).toContain(IGNORED);
});

test.each(['nothing', 'failing'])('WPS 2.0 tells of an input that %s ignored', async (id) => {
  const job = await server.submit(v2.async(LENIENT + id, [v2.literal('東京 5%', 1)]));
  const result = await server.resultOf(job);
  for (const answer of [result, await server.post(jobRequest('GetStatus', job))])
    expect([answer.text, headerOf(answer)]).toEqual([expect.stringContaining(IGNORED), IGNORED]);
  if (id === 'failing') expect(result.exception.text).toContain(IGNORED);
});

test('the OGC API has the messages of a failed job in its error and its status', async () => {
  const body = { inputs: { '東京 5%': 1 } };
  const answer = await api(server, `/processes/${LENIENT}failing/execution`, { body });
  expect([answer.status, answer.json.messages, headerOf(answer)]).toEqual([500, [IGNORED], IGNORED]);
  expect((await endOf(server, await startJob(server, `${LENIENT}failing`, body))).messages).toEqual([IGNORED]);
});

test.each(['noisy', 'spoilt'])('SOAP and `run` show the messages of %s', async (id) => {
  const body = `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><${id}><in>a</in></${id}></Body></Envelope>`;
  const answer = await call(`${server.url}/soap/${id}`, { method: 'POST', body });
  const ran = await dockwps(['run', join(server.folder, `${id}.json`), 'in=a', '--out', join(server.folder, 'out')]);
  expect([answer.xml.one('success'), ran.code]).toEqual(id === 'noisy' ? ['true', 0] : ['false', 1]);
  for (const text of [answer.xml.one('log'), headerOf(answer), ran.stderr]) expect(text).toContain(CONTROL);
});

test("the library's error has the messages", async () => {
  const runner = await createRunner({ processes: [join(server.folder, 'spoilt.json')] });
  const error = await runner.run('spoilt', { in: 'a' }).catch((thrown) => thrown);
  await runner.close();
  expect(error.messages).toEqual([expect.stringContaining(CONTROL)]);
});

test('RaSC has each message of a call once', async () => {
  const body = JSON.stringify({ method: 'analyzeArray', params: [['a', 'b']] });
  const answer = await call(`${server.url}/rpc/noisy`, { method: 'POST', body });
  expect(JSON.parse(answer.text).headers).toEqual([
    { namespace: 'urn:dockwps:message', name: 'message', value: headerOf(answer) },
  ]);
  const protobuf = await call(`${server.url}/pbServices/noisy`, { method: 'POST', body: '\x07analyze\x12\x01a' });
  for (const each of [answer, protobuf]) expect(headerOf(each)).toContain(CONTROL);
});

test('an error of each RaSC protocol ends with the messages', async () => {
  const post = (path, body) => call(`${server.url}/${path}/broken`, { method: 'POST', body });
  const json = await post('rpc', JSON.stringify({ method: 'analyze', params: ['YQ=='] }));
  const { faultString } = JSON.parse(json.text).error;
  expect(faultString).toMatch(/exit.*\nThe input "in" looks like base64/s);
  expect((await post('pbServices', '\x07analyze\x12\x04YQ==')).text).toContain(faultString);

  const socket = connect(msgpackPort, '127.0.0.1');
  socket.write(encode([0, 7, 'analyze', ['YQ==']]));
  const { value } = await decodeMultiStream(socket).next();
  socket.destroy();
  expect(value).toEqual([1, 7, faultString, null]);
});

test('what is posted to a failedUri has the messages', async () => {
  const body = { inputs: { '東京 5%': 1 }, subscriber: { failedUri: `${origin.url}/failed` } };
  const jobID = await startJob(server, `${LENIENT}failing`, body);
  await expect.poll(() => origin.requests).toHaveLength(1);
  expect(JSON.parse(origin.requests[0].body)).toMatchObject({ jobID, status: 500, messages: [IGNORED] });
});

test('headers stay small, can be decoded, and say what they leave out', () => {
  const lines = headerLines(Array(20).fill(`a\r\n${'🌋'.repeat(500)}`));
  expect(lines.join('').length).toBeLessThan(3100);
  expect(lines.map(decodeURIComponent)).toEqual([...Array(3).fill(`a\r\n${'🌋'.repeat(74)}...`), 'And 17 more.']);
});
