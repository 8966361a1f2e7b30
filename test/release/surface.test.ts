// What a program written against a release may count on. released.json is added to, and never taken from.
import { beforeAll, expect, test } from 'vitest';
import { passThrough, script } from '../support/definitions.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';
import released from './released.json' with { type: 'json' };
import { commandLines, definitionKeys, metricNames } from './surface.js';

const missing = (before, now) => before.filter((each) => !now.includes(each));
const SOAP_CALL =
  '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><text><in>a</in></text></Body></Envelope>';
const RPC_CALL = JSON.stringify({ id: 1, method: 'analyze', params: ['a'] });
const WPS_CALL = v2.raw('text', [v2.literal('in', 'a')]);
const BODIES = { soap: SOAP_CALL, rpc: RPC_CALL, wps: WPS_CALL, json: '{"inputs": {"in": "a"}}', empty: '' };

let server;
beforeAll(async () => {
  const definitions = [
    passThrough('text', 'string'),
    script('fails', 'exit 1', { exitValueHandler: 'errorIfNotZero' }),
  ];
  server = await startServer(definitions.map((each) => ({ ...each, pool: { mode: 'shared' } })));
});

test('every released command and flag is there', async () => {
  // An argument may become optional, but not the other way round.
  const accepted = (await commandLines()).flatMap((line) => [line, line.replace(/\[([A-Z.]+)\]/g, '<$1>')]);
  expect(missing(released.commands, accepted)).toEqual([]);
});

test('every released key of a definition is known, with its values', () => {
  expect(missing(released.definitionKeys, definitionKeys())).toEqual([]);
});

test('every released route answers with its status and media type', async () => {
  const job = await startJob(server, 'text', { inputs: { in: 'a' } });
  await endOf(server, job);
  const answers = {};
  for (const route of Object.keys(released.routes)) {
    const [method, path, body] = route.split(' ');
    const answer = await fetch(server.url + path.replace('{job}', job), { method, body: BODIES[body] });
    await answer.arrayBuffer();
    answers[route] = `${answer.status} ${answer.headers.get('content-type')}`;
  }
  expect(answers).toEqual(released.routes);
});

test('every released metric is there, with its labels', async () => {
  await Promise.all([server.run('fails'), api(server, '/processes/absent')]);
  const text = await (await fetch(`${server.url}/metrics`)).text();
  expect(missing(released.metrics, metricNames(text))).toEqual([]);
});
