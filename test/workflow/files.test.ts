import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { $, call, execute, POINTS, STEPS, stepsOf } from '../support/chains.js';
import { dockwps } from '../support/cli.js';
import { temporaryFolder } from '../support/files.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { startServer } from '../support/server.js';

const published = (name, id = 'out') => ({ [id]: { $output: name } });
const WORKFLOWS = {
  double: {
    title: 'Twice',
    ...call('add', { a: $('n', { title: 'A number' }), b: $('n') }),
    examples: { three: { n: 3 } },
  },
  fourfold: call('double', { n: call('double', { n: $('n', { default: 1 }) }, published('half')) }, published('whole')),
  both: {
    steps: [call('features', { in: $('in') }, published('features')), call('cat', { in: $('in') }, published('bytes'))],
  },
  sign: call('signed', { text: call('join', { word: $('word') }), key: $('key') }),
};
const BROKEN = {
  ping: [call('pong'), /cycle: p\w+ runs p\w+ runs p\w+/],
  pong: [call('ping'), /cycle/],
  self: [call('self'), /cycle: self runs self/],
  lost: [call('absent'), /no process "absent"/],
  misfit: [
    call('raster', { in: call('features', { in: $('in') }) }),
    /takes geotiff, which cannot be made from geojson/,
  ],
  torn: [
    call('add', { a: $('x'), b: call('features', { in: $('x') }, published('f')) }, published('n')),
    /takes int|stands where/,
  ],
  twice: [
    call('add', { a: call('two', {}, published('x', 'one')) }, published('x')),
    /"x" stands for two different outputs/,
  ],
  idle: [call('add', { a: call('two', {}, published('x', 'one')) }), /no output of add is the workflow's/],
  open: [call('signed', { text: 'a', key: 'b' }), /secret, so its value cannot stand in a workflow/],
  preset: [call('add', { a: $('n', { default: 'many' }) }), /default of the \$input "n" is invalid/],
  misspelt: [{ ...call('two'), input: {} }, /Unrecognized key: "input"/],
};
const filesOf = (all) =>
  Object.fromEntries(Object.entries(all).map(([id, keys]) => [`${id}.json`, { id, ...[keys].flat()[0] }]));

let server;
let origin;
beforeAll(async () => {
  origin = await startOrigin({ '/points': JSON.stringify(POINTS) });
  const others = {
    'request.json': call('add', { a: 1 }),
    'plus.yaml': 'id: plus\nprocess: add\ninputs:\n  a: {$input: n}\n',
  };
  const files = { ...filesOf(WORKFLOWS), ...filesOf(BROKEN), ...others };
  server = await startServer(STEPS, { files, args: ['--allow-host', origin.host, '--reload', '0.1s'] });
});

test('a workflow is described by the places of its inputs and outputs', async () => {
  const describe = async (id) => (await api(server, `/processes/${id}`, { schema: 'process' })).json;
  expect(await describe('double')).toMatchObject({
    ...{ title: 'Twice', mutable: false, outputs: { out: { schema: { type: 'integer' } } } },
    inputs: { n: { title: 'A number', minOccurs: 1, schema: { type: 'integer' } } },
  });
  expect(await describe('fourfold')).toMatchObject({
    inputs: { n: { minOccurs: 0, schema: { default: 1 } } },
    outputs: { half: {}, whole: {} },
  });
  expect((await describe('sign')).inputs).toMatchObject({
    word: { maxOccurs: 100 },
    key: { 'x-dockwps': { secret: true } },
  });
  for (const version of ['1.0.0', '2.0.0'])
    expect((await server.get(`service=WPS&version=${version}&request=DescribeProcess&identifier=all`)).text).toContain(
      '>fourfold<',
    );
  expect(server.log).not.toContain('request.json');
});

test('it is a process in every protocol, and a step of others', async () => {
  expect((await server.run('plus', { n: 41 })).text).toBe('42');
  expect((await execute(server, 'fourfold', {}, { response: 'document' })).json).toEqual({ half: 2, whole: 4 });
  expect((await execute(server, 'fourfold', { n: call('double', { n: 5 }) }, { outputs: { whole: {} } })).text).toBe(
    '40',
  );
  expect((await server.run('sign', { word: ['a', 'b'], key: 'c' })).text).toBe(
    (await server.run('signed', { text: 'a b', key: 'c' })).text,
  );
  expect((await server.run('double', { n: 'x' })).exception).toMatchObject({
    code: 'InvalidParameterValue',
    locator: 'n',
  });
});

test('only the steps that lead to the outputs asked for are run', async () => {
  const job = await startJob(server, 'fourfold', { outputs: { half: {} } });
  await endOf(server, job);
  const { steps } = await stepsOf(server, job);
  expect(steps.map(({ id }) => id)).toEqual(['double']);
  expect((await stepsOf(server, steps[0].jobID)).steps).toMatchObject([{ id: 'add', status: 'successful' }]);
});

test('a reference that two steps take is fetched once, and an output comes in the format asked for', async () => {
  const outputs = {
    features: { format: { mediaType: 'application/vnd.google-earth.kml+xml' } },
    bytes: { transmissionMode: 'reference' },
  };
  const { json, headers } = await execute(
    server,
    'both',
    { in: { href: `${origin.url}/points` } },
    { outputs, response: 'document' },
  );
  expect(json.features.value).toContain('<coordinates>1,51');
  expect((await api(server, json.bytes.href)).text).toBe(JSON.stringify(POINTS));
  expect(origin.requests).toHaveLength(1);
  const job = /jobs\/([\w-]+)/.exec(headers.get('link'))[1];
  expect((await stepsOf(server, job)).steps).toMatchObject(Array(2).fill({ jobID: expect.any(String) }));
});

test.each(Object.entries(BROKEN))('%s is disabled, with its fault', async (id, [, fault]) => {
  expect((await api(server, `/processes/${id}`)).json.unavailable).toMatch(fault);
  expect((await execute(server, id)).json.detail).toMatch(fault);
});

test('it follows the definitions of its steps', async () => {
  const path = join(server.folder, 'absent.json');
  writeFileSync(path, JSON.stringify({ ...STEPS.find(({ title }) => title === 'two'), title: 'absent' }));
  await expect
    .poll(async () => (await execute(server, 'lost', {}, { response: 'document' })).json)
    .toEqual({ one: 1, two: 2 });
  rmSync(path);
  await expect.poll(async () => (await execute(server, 'lost')).status).toBe(404);
});

test('run and check find the steps beside the file, or under --processes', async () => {
  const cwd = temporaryFolder(filesOf({ fourfold: WORKFLOWS.fourfold }));
  expect(await dockwps(['run', 'fourfold.json'], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('no process "double"'),
  });
  expect(await dockwps(['run', 'fourfold.json', 'n=3', '--processes', server.folder], { cwd })).toMatchObject({
    code: 0,
  });
  expect(readFileSync(join(cwd, 'whole.txt'), 'utf8')).toBe('12');
  const checked = await dockwps(['check', '--run', 'double.json', 'self.json'], { cwd: server.folder });
  expect(checked).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/"three" gave out .*\ndouble.json: ok\nself.json: error: .*cycle.*\n$/),
  });
});
