// CWL that comes over the API.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { execute } from '../support/chains.js';
import { dockwps } from '../support/cli.js';
import { bound, expression, printing, workflow } from '../support/cwl.js';
import { temporaryFolder } from '../support/files.js';
import { IMAGES } from '../support/images.js';
import { api } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { startServer, TestServer } from '../support/server.js';
import { noSharedData, sharedPath, sharedText } from '../support/shared-data.js';

const PATTERNS_IMAGE =
  'ghcr.io/eoap/application-package-patterns/runner@sha256:db75818d12e3ea05b583ff53e32cd291fc3d40a62ae8cb53d51573c56813f1b6';
const PACKAGE = 'application/ogcapppkg+json';
const constant = (id) => ({
  ...expression('$(inputs)', { out: { type: 'double', default: 1.5 } }, { out: 'double' }),
  id,
});

let server;
let origin;
const options = () => ({
  args: [
    ...['--allow-deploy', '--allow-host', origin.host, '--network', 'host', '--container-memory', '1g'],
    ...['dockwps-test/*', 'ghcr.io/*', 'eoepca/*'].flatMap((pattern) => ['--allow-image', pattern]),
    ...[
      '--image-alias',
      `${PATTERNS_IMAGE}=${IMAGES.plain}`,
      ...(noSharedData ? [] : ['--schemas', sharedPath('cwl/imports')]),
    ],
  ],
});
beforeAll(async () => {
  origin = await startOrigin({ '/ping': 'pong' });
  server = await startServer([], options());
});
const deploy = (body, type = 'application/cwl', query = '') =>
  api(server, `/processes${query}`, { body, headers: { 'content-type': type } });
const output = async (id, inputs = {}) => (await execute(server, id, inputs)).text;

test.each([
  ['yaml', 'application/cwl', (cwl) => stringify(cwl)],
  ['json', 'application/cwl+json', (cwl) => cwl],
  ['plus-yaml', 'application/cwl+yaml; charset=utf-8', (cwl) => stringify(cwl)],
  ['plain', 'application/json', (cwl) => cwl],
  ['value', PACKAGE, (value) => ({ executionUnit: { value, mediaType: 'application/cwl+json' } })],
  [
    'text',
    PACKAGE,
    (cwl) => ({ executionUnit: [{ value: stringify(cwl), format: { mediaType: 'application/cwl' } }] }),
  ],
  [
    'unit',
    'application/json',
    (unit) => ({ processDescription: { id: 'unit' }, executionUnit: [{ unit: { ...unit, id: undefined } }] }),
  ],
  ['direct', 'application/ogcapppkg+yaml', (executionUnit) => stringify({ executionUnit }).replace('1.5', '1.50')],
  [
    'linked',
    'application/json',
    (cwl) => {
      origin.routes['/app.cwl'] = stringify(cwl);
      return {
        processDescription: { process: { title: 'Linked' } },
        executionUnit: { href: `${origin.url}/app.cwl`, type: 'application/cwl' },
      };
    },
  ],
])('the form "%s" deploys and runs', async (id, type, wrap) => {
  const body = wrap(constant(id));
  const { status, json, text } = await deploy(body, type);
  expect([status, json.id], text).toEqual([201, id]);
  expect(await output(id)).toBe('1.5');
  expect((await api(server, `/processes/${id}/package`)).text).toBe(
    typeof body === 'string' ? body : JSON.stringify(body),
  );
});

test('?w= picks a process of a $graph, and so does the address of a replacement', async () => {
  const graph = (value) => ({
    cwlVersion: 'v1.2',
    $graph: [constant('one'), { ...constant('two'), inputs: { out: { type: 'double', default: value } } }],
  });
  expect((await deploy(graph(2), undefined, '?w=three')).json).toMatchObject({
    status: 400,
    type: expect.stringMatching(/workflow-not-found$/),
  });
  const file = join(temporaryFolder({ 'g.cwl': graph(2) }), 'g.cwl');
  expect((await dockwps(['deploy', `${file}#two`, '--to', server.url])).stdout).toMatch(/^Deployed .*\/two/);
  expect(
    (
      await api(server, '/processes/two', {
        method: 'PUT',
        body: graph(3),
        headers: { 'content-type': 'application/cwl' },
      })
    ).status,
  ).toBe(200);
  expect(await output('two')).toBe('3');
  expect((await deploy(graph(2))).json.id).toBe('one');
});

describe('a package cannot reach', () => {
  const file = { class: 'File', path: '/etc/hostname' };
  const step = (run) => workflow({}, {}, { a: { run, in: {}, out: [] } });
  test.each([
    ['an $include', { ...constant(), doc: { $include: '/etc/hostname' } }],
    ['an $import', { ...constant(), hints: { $import: 'file:///etc/hostname' } }],
    ['a $mixin', { ...constant(), $mixin: '../package.json' }],
    ['a step', step('process-configs/echo.json')],
    ['a default', printing('true', { f: { type: 'File', default: file } })],
    [
      'a secondary file',
      printing('true', { f: { type: 'File', default: { class: 'File', contents: '', secondaryFiles: [file] } } }),
    ],
    [
      'a listing',
      printing(
        'true',
        {},
        { requirements: { InitialWorkDirRequirement: { listing: [{ class: 'Directory', location: 'file:///etc' }] } } },
      ),
    ],
  ])("the server's files by %s", async (_, cwl) => {
    const { status, json } = await deploy({ ...cwl, id: 'reach' });
    expect([status, json.detail]).toEqual([400, expect.stringMatching(/package:1: .* cannot name the server's files/)]);
  });

  test('them by a document that it fetches, by an expression, or by what its tool writes', async () => {
    origin.routes['/inner.yml'] = '$include: file:///etc/hostname';
    expect((await deploy({ ...constant('inner'), doc: { $import: `${origin.url}/inner.yml` } })).json.detail).toMatch(
      /inner.yml:1: .* cannot name the server's files/,
    );
    const path = join(temporaryFolder({ own: 'private' }), 'own');
    const stated = printing(
      'printf %s "$1" >cwl.output.json',
      { json: bound('string') },
      { id: 'stated', outputs: { out: 'File' } },
    );
    await deploy(stated);
    await deploy({
      ...expression('$({out: JSON.parse(inputs.json).out})', { json: 'string' }, { out: 'File' }),
      id: 'made',
    });
    for (const id of ['stated', 'made'])
      for (const where of [{ path }, { location: `file://${path}` }])
        expect(await output(id, { json: JSON.stringify({ out: { class: 'File', ...where } }) })).toMatch(
          /The output \\"out\\" is invalid: .* is neither/,
        );
  });

  test('a host that references may not', async () => {
    const other = await startOrigin({ '/app.cwl': stringify(constant('other')) });
    for (const body of [
      { executionUnit: { href: `${other.url}/app.cwl` } },
      { ...constant('other'), doc: { $include: `${other.url}/app.cwl` } },
    ])
      expect((await deploy(body, 'application/json')).json.detail).toMatch(/could not be fetched: .*--allow-host/);
    expect(other.requests).toEqual([]);
  });

  test("another image, or more memory than the operator's limit", async () => {
    const asking = (requirements) => deploy(printing('true', {}, { id: 'asking', requirements }));
    expect((await asking({ DockerRequirement: { dockerPull: 'debian' } })).json.detail).toMatch(
      /"debian" is not among the images/,
    );
    expect((await asking({ ResourceRequirement: { ramMin: 2048 } })).json.warnings).toEqual([
      expect.stringMatching(/2 GiB of memory.*cannot run/),
    ]);
    expect(await output('asking')).toMatch(/asks for 2 GiB of memory, and may have 1 GiB/);
  });
});

describe.skipIf(noSharedData)('real application packages', () => {
  const names = noSharedData
    ? ['every one']
    : readdirSync(sharedPath('cwl/packages'), { recursive: true }).filter((name) => name.endsWith('.cwl'));
  test.each(names)('%s deploys, and is described validly', async (name) => {
    const { status, json, text } = await deploy(sharedText('cwl/packages', name));
    expect(status, text).toBe(201);
    const described = (await api(server, `/processes/${json.id}`, { schema: 'process' })).json;
    expect(Object.keys(described.outputs).length).toBeGreaterThan(0);
    for (const version of ['1.0.0', '2.0.0']) {
      const { xml } = await server.get(`service=WPS&version=${version}&request=DescribeProcess&identifier=${json.id}`);
      expect(xml.all('Input/Identifier')).toEqual(Object.keys(described.inputs));
    }
    if (json.id !== 'test-custom-types') await api(server, `/processes/${json.id}`, { method: 'DELETE' });
  });

  test("the eoap types are OGC's own to a caller, and records to the tool", async () => {
    const { inputs } = (await api(server, '/processes/test-custom-types')).json;
    expect(Object.values(inputs).map((input) => input['x-dockwps'].type)).toEqual([
      'bbox',
      'geojson',
      'geojson',
      'datetime',
      'string',
    ]);
    const point = { type: 'Point', coordinates: [8, 50] };
    await api(server, '/processes/test-custom-types', { method: 'DELETE' });
    await deploy(sharedText('cwl/packages/patterns/test-custom-types.cwl').replace('/usr/bin', '/bin'));
    const given = {
      bbox: { bbox: [1, 2, 3, 4] },
      point_of_interest: point,
      aoi: { type: 'Feature', id: 7, properties: {}, geometry: point },
      start_time: '2026-01-02T03:04:05Z',
      product_uri: 'https://example.org/a',
    };
    expect(await output('test-custom-types', given)).toMatch(
      /Bbox: 1 2 3 4 CRS: CRS84 Point Coordinates: 8, 50 Feature with id "7" is of type: Point .*Hour: 3.* Product URI: https:\/\/example.org\/a/s,
    );
  });
});

test('it has a network only if the operator allows that, and outlives a restart and its origin', async () => {
  const requirements = { NetworkAccess: { networkAccess: true } };
  origin.routes['/tools/get.cwl'] = stringify(
    printing('wget -qO- "$1" || printf none', { url: bound('string') }, { requirements }),
  );
  origin.routes['/tools/flow.cwl'] = stringify(
    workflow(
      { url: 'string' },
      { out: { type: 'string', outputSource: 'get/out' } },
      { get: { run: 'get.cwl', in: { url: 'url' }, out: ['out'] } },
      { id: 'get' },
    ),
  );
  const { json } = await deploy({ executionUnit: { href: `${origin.url}/tools/flow.cwl` } }, PACKAGE);
  expect(json.warnings).toEqual([expect.stringMatching(/runs without a network.*--allow-network/)]);
  const without = await execute(server, 'get', { url: `${origin.url}/ping` });
  expect([without.text, without.headers.get('dockwps-message')]).toEqual([
    'none',
    expect.stringContaining('--allow-network'),
  ]);

  delete origin.routes['/tools/get.cwl'];
  await server.stop();
  server = await new TestServer([], { args: [...options().args, '--allow-network'], data: server.data }).start();
  expect(await output('get', { url: `${origin.url}/ping` })).toBe('pong');
});
