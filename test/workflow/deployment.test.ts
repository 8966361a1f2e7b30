import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { $, call, execute, STEPS, statusesOf } from '../support/chains.js';
import { dockwps } from '../support/cli.js';
import { argument, program } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { IMAGES } from '../support/images.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startServer, TestServer } from '../support/server.js';

const ARGS = ['--allow-deploy', '--allow-image', 'dockwps-test/*'];
const EXCEPTION = 'http://www.opengis.net/def/exceptions/ogcapi-processes-2/1.0/';
const says = (title, word, more = {}) => program(title, `echo -n ${word}`, more);
const send = (server, method, path, body, headers = {}) =>
  api(server, `/processes${path}`, { method, body, headers: { 'content-type': 'application/json', ...headers } });
const deploy = (server, body, headers = {}) => send(server, 'POST', '', body, headers);
const resultOf = async (server, job) =>
  (await endOf(server, job)).message ?? (await api(server, `/jobs/${job}/results`)).text;

let server;
beforeAll(async () => {
  server = await startServer(STEPS, {
    args: [...ARGS, '--share-secret', 'SHARED'],
    env: { SHARED: 's', PRIVATE: 'p' },
  });
});

test('a definition is deployed, replaced and undeployed', async () => {
  const created = await deploy(server, says('greet', 'one'));
  expect([created.status, created.headers.get('location')]).toEqual([201, `${server.url}/ogcapi/processes/greet`]);
  expect(created.json).toMatchObject({ id: 'greet', mutable: true });
  expect((await server.run('greet')).text).toBe('one');
  expect((await server.get('service=WPS&request=GetCapabilities')).text).toContain('>greet<');
  expect((await deploy(server, says('greet', 'two'))).json).toMatchObject({
    status: 409,
    type: `${EXCEPTION}duplicated-process`,
  });

  expect((await send(server, 'PUT', '/greet', says('other', 'two'))).status).toBe(400);
  expect((await send(server, 'PUT', '/greet', says('greet', 'two'))).status).toBe(200);
  expect((await server.run('greet')).text).toBe('two');
  expect((await api(server, '/processes/greet/package')).json).toEqual(says('greet', 'two'));

  expect((await send(server, 'DELETE', '/greet')).status).toBe(204);
  for (const method of ['GET', 'DELETE']) expect((await send(server, method, '/greet')).status).toBe(404);
  await expect
    .poll(async () => (await server.containers()).map(({ Labels }) => Labels['dockwps.process']))
    .not.toContain('greet');
});

test("the operator's processes are immutable, and their names are taken", async () => {
  for (const [method, body] of [['PUT', says('add', 'x')], ['DELETE']])
    expect((await send(server, method, '/add', body)).json).toMatchObject({
      status: 403,
      type: `${EXCEPTION}immutable-process`,
    });
  for (const keys of [
    { title: 'add' },
    { aliases: ['add'] },
    { title: 'compare-chunk' },
    { title: 'org.n52.gfz.riesgos.algorithm.impl.add' },
  ])
    expect((await deploy(server, says('free', 'x', keys))).status).toBe(409);
});

test.each([
  ['a host path', { mounts: { '/host': '/etc' } }, /mounts.\/host: expected \{"dataset"/],
  ['a capability', { capabilities: ['CHOWN'] }, /capabilities: a deployed process cannot/],
  ['a network', { network: true }, /network: a deployed process cannot/],
  ['a secret', { environment: { A: { secret: 'PRIVATE' } } }, /"PRIVATE" only with --share-secret/],
  ['a foreign image', { imageId: 'dockwps/echo' }, /"dockwps\/echo" is not among.*--allow-image/],
  [
    "a schema of the server's",
    { output: [{ title: 'o', type: 'xml', readFrom: 'stdout', schema: '/etc/a.xsd' }] },
    /schema of "o" is not allowed/,
  ],
  ['no output', { output: [] }, /output: expected at least one/],
])('a definition that asks for %s is refused', async (_, keys, detail) => {
  const unit = { type: 'docker', image: IMAGES.plain, ...says('bold', 'x', keys) };
  for (const body of [
    says('bold', 'x', keys),
    { executionUnit: { value: says('bold', 'x', keys) } },
    { executionUnit: unit },
  ])
    expect((await deploy(server, body)).json).toMatchObject({ status: 400, detail: expect.stringMatching(detail) });
  expect((await api(server, '/processes/bold')).status).toBe(404);
});

test('limits are lowered with a warning, and a shared secret is given', async () => {
  const keys = { limits: { memory: '100g' }, environment: { A: { secret: 'SHARED' } } };
  const { json } = await deploy(
    server,
    says('greedy', '', { ...keys, commandToExecute: ['sh', '-c', 'echo $A | wc -c'] }),
  );
  expect(json.warnings).toEqual([expect.stringContaining('limits.memory: lowered')]);
  expect((await server.run('greedy')).text).toBe('2\n');
});

test.each([
  ['another media type', '{}', 'text/plain', 415],
  ['broken JSON', '{"title"', 'application/json', 400],
  ['an array', '[]', 'application/json', 400],
  ['too much', JSON.stringify(says('x', 'x', { abstract: 'x'.repeat(2e6) })), 'application/json', 413],
  ['a workflow with no id', JSON.stringify(call('two')), 'application/json', 400],
  ['a workflow that runs itself', JSON.stringify({ id: 'loop', ...call('loop') }), 'application/json', 400],
  [
    'an example that reads a file',
    JSON.stringify({ id: 'x', ...call('cat', { in: $('in') }), examples: { a: { in: { file: '/etc/passwd' } } } }),
    'application/json',
    400,
  ],
])('%s is refused', async (_, body, type, status) => {
  expect((await deploy(server, body, { 'content-type': type })).status).toBe(status);
});

test('an application package with a docker unit runs by its bindings', async () => {
  const process = {
    ...{ id: 'packaged', title: 'Packaged', version: '2.0' },
    inputs: {
      name: { schema: { type: 'string' } },
      sizes: { minOccurs: 0, maxOccurs: 'unbounded', schema: { type: 'integer', minimum: 0 } },
      loud: { schema: { type: 'boolean', default: false } },
      table: { schema: { type: 'string', contentMediaType: 'text/csv' } },
    },
    outputs: {
      words: { schema: { type: 'string' } },
      copy: { schema: { type: 'string', contentMediaType: 'text/csv' } },
    },
  };
  const inputBindings = {
    table: { position: 1 },
    sizes: { prefix: '-s', itemSeparator: ',', position: 3 },
    name: { position: 2 },
    loud: { prefix: '-l', position: 4 },
  };
  const executionUnit = {
    ...{ type: 'docker', image: IMAGES.plain, config: { memoryMax: 0.25, jobTimeout: 20 } },
    entrypoint: ['sh', '-c', 'cp "$1" result.csv; shift; echo -n "$@" >words.txt', 'sh'],
    bindings: { inputBindings, outputBindings: { copy: { glob: 'result.csv' } } },
  };
  const { json } = await deploy(
    server,
    { processDescription: { process }, executionUnit },
    { 'content-type': 'application/ogcapppkg+json' },
  );
  expect(json).toMatchObject({
    id: 'packaged',
    title: 'Packaged',
    version: '2.0',
    deploymentProfile: expect.stringContaining('dockerizedApplication'),
  });
  const answer = await execute(
    server,
    'packaged',
    { name: 'N', sizes: [1, 2], loud: true, table: 'a,b\n' },
    { response: 'document' },
  );
  expect(answer.json).toMatchObject({ words: 'N -s 1,2 -l', copy: { value: 'a,b\n' } });
  expect((await execute(server, 'packaged', { name: 'N', sizes: -1, table: '' })).status).toBe(400);
});

test('a docker unit is warned of rules that are not checked, and refused a pattern for one file', async () => {
  const inputs = { word: { schema: { type: 'string', pattern: '^[a-z]+$', maxLength: 3 } } };
  const withGlob = (glob, contentMediaType) =>
    deploy(server, {
      processDescription: { id: 'globbed', inputs, outputs: { out: { schema: { type: 'string', contentMediaType } } } },
      executionUnit: {
        type: 'docker',
        image: IMAGES.plain,
        commandToExecute: 'true',
        bindings: { outputBindings: { out: { glob } } },
      },
    });
  expect((await withGlob('*.json', 'application/geo+json')).json.detail).toContain('Give the path of one file');
  expect((await withGlob('*.json', 'application/zip')).json.warnings).toContain(
    'inputs.word: the server does not check pattern, maxLength',
  );
});

test.each([
  [{ collection: 'https://example.org/collections/lakes', datetime: $('when') }],
  [{ href: $('url') }],
  [{ threshold: $('t') }],
])('a workflow with a $input inside the value %j is refused', async (value) => {
  for (const process of ['data', 'https://example.org/processes/data'])
    expect(
      (await deploy(server, { id: 'inside', ...call(process, { in: value }, { out: {} }) })).json.detail,
    ).toContain('only for a whole value');
});

test('a workflow whose $input stands for two units is refused', async () => {
  await deploy(server, {
    ...STEPS.find(({ title }) => title === 'feet'),
    title: 'miles',
    input: [argument('length', 'double', { uom: 'mi' })],
  });
  const word = ['feet', 'miles'].map((process) => call(process, { length: $('length') }));
  expect((await deploy(server, { id: 'mixed', ...call('join', { word }) })).json.detail).toContain(
    'where ft is the unit, and where mi is',
  );
});

test("an output that a workflow's last step names is the workflow's", async () => {
  await deploy(server, { id: 'both', ...call('two', {}, { one: { $output: 'first' }, two: {} }) });
  expect((await execute(server, 'both', {}, { response: 'document' })).json).toEqual({ first: 1, two: 2 });
});

test('a workflow is deployed as it is or in a package, and one whose step has gone says so', async () => {
  await deploy(server, says('inner', '7'));
  const workflow = call(`${server.url}/ogcapi/processes/add`, { a: call('inner'), b: $('n') });
  await deploy(server, { id: 'outer', ...workflow });
  await deploy(server, {
    processDescription: { id: 'wrapped' },
    executionUnit: [{ mediaType: 'application/json', value: JSON.stringify(workflow) }],
  });
  for (const id of ['outer', 'wrapped']) expect((await server.run(id, { n: 2 })).text).toBe('9');
  expect((await send(server, 'PUT', '/inner', call('outer', { n: 1 }))).json.detail).toMatch(/cycle/);
  await send(server, 'DELETE', '/inner');
  expect((await api(server, '/processes/outer')).json).toMatchObject({
    mutable: true,
    unavailable: expect.stringContaining('no process "inner"'),
  });
  expect((await send(server, 'DELETE', '/outer')).status).toBe(204);
});

test('a job runs on the version that it was accepted for, also after a restart', async () => {
  const own = await startServer(STEPS, { args: [...ARGS, '--concurrency', '1'] });
  for (const title of ['changed', 'removed']) await deploy(own, says(title, 'old'));
  await deploy(own, {
    id: 'flow',
    ...call('join', { word: [call('wait', { seconds: 1.5 }), call('add', { a: 1 }), call('changed')] }),
  });
  const flow = await startJob(own, 'flow');
  await expect.poll(() => statusesOf(own, flow)).toMatchObject({ wait: 'running' });
  const jobs = [await startJob(own, 'changed'), await startJob(own, 'removed'), flow];
  await send(own, 'PUT', '/changed', says('changed', 'new'));
  for (const path of ['/removed', '/flow']) await send(own, 'DELETE', path);
  await own.stop('SIGKILL');
  await own.start();
  expect(await Promise.all(jobs.map((job) => resultOf(own, job)))).toEqual(['old', 'old', 'awake 2 old']);
  expect([(await own.run('changed')).text, (await own.run('removed')).status]).toEqual(['new', 400]);
});

describe('who may deploy', () => {
  test('nobody, unless it is turned on', async () => {
    const plain = await startServer(STEPS);
    expect((await deploy(plain, says('a', 'a'))).json).toMatchObject({
      status: 405,
      detail: expect.stringContaining('--allow-deploy'),
    });
    const classes = async (each) => (await api(each, '/conformance')).json.conformsTo.join();
    expect(
      [await classes(plain), await classes(server)].map((text) => text.includes('deploy-replace-undeploy')),
    ).toEqual([false, true]);
  });

  test('with no tokens, only this machine', async () => {
    await expect(new TestServer([], { args: [...ARGS, '--host', '0.0.0.0'] }).start()).rejects.toThrow(
      '--allow-deploy needs --tokens',
    );
    const open = await startServer([], { args: [...ARGS, '--cors-origin', '*'] });
    expect((await deploy(open, says('a', 'a'), { origin: 'https://site.example' })).status).toBe(403);
    const proxied = await startServer([], { args: [...ARGS, '--public-url', 'https://wps.example'] });
    expect((await deploy(proxied, says('a', 'a'))).status).toBe(403);
  });

  test('with tokens, those made for it, and each only its own', async () => {
    const cwd = temporaryFolder({
      'mine.yaml': `title: mine\nimageId: ${IMAGES.plain}\ncommandToExecute: echo -n mine\noutput: [{title: out, type: string, readFrom: stdout}]\n`,
    });
    const tokens = join(cwd, 'tokens.json');
    const token = async (...args) => (await dockwps(['token', 'create', ...args, '--tokens', tokens])).stdout.trim();
    const [owner, rival, user] = [
      await token('owner', '--deploy'),
      await token('rival', '--deploy'),
      await token('user'),
    ];
    const own = await startServer([], { args: [...ARGS, '--tokens', tokens] });
    const command = (secret, ...more) =>
      dockwps(['deploy', 'mine.yaml', '--to', own.url, ...more], { cwd, env: { DOCKWPS_TOKEN: secret } });
    const refusal = (text) => ({ code: 1, stderr: expect.stringContaining(text) });

    expect(await command(user)).toMatchObject(refusal('may not deploy'));
    expect(await command(owner)).toMatchObject({ code: 0, stdout: `Deployed ${own.url}/ogcapi/processes/mine\n` });
    expect(await command(owner)).toMatchObject(refusal('--replace'));
    expect(await command(rival, '--replace')).toMatchObject(refusal('someone else'));
    expect(await command(owner, '--replace')).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Replaced/) });
    const as = (secret) => ({ authorization: `Bearer ${secret}` });
    expect((await execute(own, 'mine', {}, { headers: as(user) })).text).toBe('mine');
    for (const [method, path] of [
      ['DELETE', '/mine'],
      ['GET', '/mine/package'],
    ])
      expect((await send(own, method, path, undefined, as(rival))).status).toBe(403);
    expect((await send(own, 'GET', '/mine/package', undefined, as(owner))).headers.get('content-type')).toContain(
      'application/yaml',
    );
  });
});
