import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { call, execute, POINTS, STEPS, statusesOf, stepsOf } from '../support/chains.js';
import { dockwps } from '../support/cli.js';
import { argument, fileInput, fileOutput, program, script, sealed, stdin, stdout } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { filesHolding } from '../support/leaks.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { startServer } from '../support/server.js';

const MORE = [
  script('lines', 'head -n 1', { input: [stdin('file', { mimeType: 'text/csv' })] }),
  script('listing', 'cd in; find . -type f | sort | xargs', { input: [fileInput('in', 'directory', 'in')] }),
  script('folder', 'mkdir -p d/only; echo a >d/only/a', { output: [fileOutput('out', 'directory', 'd')] }),
  program('box', 'echo 10 20 50 60', { output: [stdout('bbox', { crs: ['EPSG:4326'], axisOrder: 'lonlat' })] }),
  program('edges', 'echo', { input: [argument('box', 'bbox', { crs: ['EPSG:4326'], axisOrder: 'latlon' })] }),
  script('lenient', 'echo 1; exit 4', { output: [stdout('int')] }),
];
const chainOf = (length) => Array.from({ length }).reduce((a) => call('add', { a }), 0);
const resultOf = async (server, job) => (await api(server, `/jobs/${job}/results`)).text;

let server;
let origin;
beforeAll(async () => {
  origin = await startOrigin();
  server = await startServer([...STEPS, ...MORE.map(sealed)], {
    args: ['--allow-host', origin.host, '--max-steps', '40', '--max-fan-out', '30'],
  });
});

describe('a nested process', () => {
  test('is named by its id, a relative URI or its URL here', async () => {
    const names = [
      'add',
      './add',
      '/ogcapi/processes/add',
      `${server.url}/ogcapi/processes/add`,
      `${server.url.replace('127.0.0.1', 'localhost')}/ogcapi/processes/add/execution`,
    ];
    const word = names.map((process, a) => call(process, { a }));
    expect((await execute(server, 'join', { word: [...word, 'end'] })).text).toBe('1 2 3 4 5 end');
  });

  test('gives its first output, or the one that is named', async () => {
    expect((await execute(server, 'join', { word: [call('two'), call('two', {}, { two: {} })] })).text).toBe('1 2');
  });

  test('that stands twice with the same inputs runs once', async () => {
    const word = [call('random', { seed: 1 }), call('random', { seed: 2 }), call('random', { seed: 1 })];
    const [a, b, c] = (await execute(server, 'join', { word })).text.split(' ');
    expect([a === c, a === b]).toEqual([true, false]);
  });

  test('is converted where the formats differ', async () => {
    expect((await execute(server, 'lines', { in: call('features', { in: POINTS }) })).text).toMatch(
      /^(WKT|\w+,)+.*\bn\b/i,
    );
    const gml = call('features', { in: POINTS }, { out: { format: { mediaType: 'application/gml+xml' } } });
    expect((await execute(server, 'cat', { in: gml })).text).toContain('<gml:pos');
    expect((await execute(server, 'features', { in: gml })).json.features.map(({ geometry }) => geometry)).toEqual(
      POINTS.features.map(({ geometry }) => geometry),
    );
  });

  test('passes a folder whole, and a box by its edges', async () => {
    expect((await execute(server, 'listing', { in: call('folder') })).text).toBe('./only/a\n');
    expect((await execute(server, 'edges', { box: call('box') })).text).toBe('10 20 50 60\n');
  });

  test('may carry more than is read in the server itself', async () => {
    const text = 'long '.repeat(400_000);
    expect((await execute(server, 'cat', { in: call('cat', { in: call('cat', { in: text }) }) })).text === text).toBe(
      true,
    );
  });

  test("is not mistaken for a caller's own JSON", async () => {
    for (const own of [{ process: 'smelting' }, { process: 'add', inputs: {}, furnace: 2 }, { collection: 'stamps' }])
      expect(JSON.parse((await execute(server, 'data', { in: own })).text)).toEqual(own);
    const wrapped = call('add', { a: 1 });
    expect(JSON.parse((await execute(server, 'data', { in: { value: wrapped } })).text)).toEqual(wrapped);
    expect((await execute(server, 'data', { in: wrapped })).text).toBe('2');
  });

  test.each([
    { process: 'add', input: { a: 1 } },
    { ...call('add', { a: 1 }), title: 'x' },
    [call('add', { a: 1 })],
    { collection: 'https://example.org/collections/lakes', q: 'x' },
  ])('that is taken for data gets a message: %j', async (given) => {
    const { messages } = await endOf(server, await startJob(server, 'data', { inputs: { in: given } }));
    expect(messages).toEqual([expect.stringContaining('looks like a nested process or a collection')]);
  });

  test('that leaves out an optional output says so', async () => {
    const job = await startJob(server, 'join', { inputs: { word: [1, 0, 3].map((x) => call('maybe', { x })) } });
    expect((await endOf(server, job)).messages).toEqual([expect.stringMatching(/"maybe-2" did not produce .*"n"/)]);
    expect(await resultOf(server, job)).toBe('1 3');
  });

  test.each([
    ['a filtered output', 'add', { a: call('two', {}, { one: { filter: 'n=1' } }) }, 400, /has "filter"/],
    ['an unknown process', 'add', { a: call('absent') }, 404, /no process "absent"/],
    ['a missing input', 'add', { a: call('add') }, 400, /step "add": The input "a" is required/],
    [
      'a wrong literal',
      'join',
      { word: [call('random'), call('add', { a: 'x' })] },
      400,
      /step "add": The input "a" is invalid/,
    ],
    ['an unknown output', 'add', { a: call('two', {}, { three: {} }) }, 400, /no output "three"/],
    ['two outputs', 'add', { a: call('two', {}, { one: {}, two: {} }) }, 400, /gives one value/],
    [
      'features for a raster',
      'raster',
      { in: call('features', { in: POINTS }) },
      400,
      /takes geotiff, which cannot be made from geojson/,
    ],
    [
      'a number for features',
      'features',
      { in: call('add', { a: 1 }) },
      400,
      /takes geojson, which cannot be made from int/,
    ],
    ['a fraction for an integer', 'add', { a: call('metres') }, 400, /takes int, which cannot be made from double/],
    ['another unit', 'feet', { length: call('metres') }, 400, /in ft, not m/],
    ['an output as a secret', 'signed', { text: 'a', key: call('random') }, 400, /it is secret/],
    ['a filter', 'features', { in: { ...call('features', { in: POINTS }), filter: 'n=1' } }, 400, /has "filter"/],
    ['too deep a chain', 'add', { a: chainOf(32) }, 400, /32 \(--max-nesting\)/],
    [
      'too many steps',
      'join',
      { word: Array.from({ length: 41 }, (_, a) => call('add', { a })) },
      400,
      /40 \(--max-steps\)/,
    ],
    [
      'too wide a step',
      'join',
      { word: Array.from({ length: 31 }, (_, a) => call('add', { a })) },
      400,
      /30 \(--max-fan-out\)/,
    ],
  ])('with %s is refused before anything runs', async (_, id, inputs, status, detail) => {
    const before = await server.metric('jobs_total');
    expect((await execute(server, id, inputs, { headers: { prefer: 'respond-async' } })).json).toMatchObject({
      status,
      detail: expect.stringMatching(detail),
    });
    expect(await server.metric('jobs_total')).toBe(before);
  });

  test('may be as deep as the limit', async () => {
    expect((await execute(server, 'add', { a: chainOf(31) })).text).toBe('32');
    expect(await server.metric('jobs_total', 'process="add"')).toBeGreaterThan(31);
  });
});

describe('a workflow job', () => {
  test('runs independent steps at once, adds up their progress, and shows its graph', async () => {
    const job = await startJob(server, 'join', {
      inputs: { word: ['a', 'b'].map((text) => call('wait', { seconds: 2, text })) },
    });
    await expect.poll(() => statusesOf(server, job)).toEqual({ wait: 'running', 'wait-2': 'running', join: 'waiting' });
    await expect
      .poll(async () => (await api(server, `/jobs/${job}`)).json)
      .toMatchObject({ progress: 33, message: '0 of 3 steps done' });
    await endOf(server, job);
    expect(await resultOf(server, job)).toBe('a b');
    const { steps, edges } = await stepsOf(server, job);
    expect(edges).toEqual(['wait', 'wait-2'].map((from) => ({ from, to: 'join', output: 'out', input: 'word' })));
    expect(await resultOf(server, steps[1].jobID)).toContain('"b"');
    expect((await api(server, `/jobs/${steps[0].jobID}/log`)).text).toContain('50% there');
    expect((await api(server, `/jobs/${steps[0].jobID}`, { method: 'DELETE' })).status).toBe(403);
    expect((await api(server, '/jobs?limit=1')).json.jobs[0].jobID).toBe(job);
  });

  test("gives a step's files as links", async () => {
    const job = await startJob(server, 'features', { inputs: { in: call('features', { in: { value: POINTS } }) } });
    await endOf(server, job);
    const [first] = (await stepsOf(server, job)).steps;
    const { out } = JSON.parse(await resultOf(server, first.jobID));
    expect((await api(server, out.href)).json).toMatchObject(POINTS);
  });

  test('can be posted again as it is kept', async () => {
    const job = await startJob(server, 'join', { inputs: { word: [chainOf(2), 'x'] } });
    const { json } = await api(server, `/jobs/${job}/request`);
    expect((await execute(server, 'join', json.inputs)).text).toBe('2 x');
  });

  test('names the step that fails, and stops the others', async () => {
    const inputs = { word: [call('wait', { seconds: 600 }), call('fail', { after: 0.5 })] };
    const job = await startJob(server, 'join', { inputs });
    const failure = /^The step "fail" failed: The program failed with exit value 3:\nbroken/;
    expect((await endOf(server, job)).message).toMatch(failure);
    expect(await statusesOf(server, job)).toEqual({ wait: 'dismissed', fail: 'failed', join: 'skipped' });
    expect((await execute(server, 'join', inputs)).json.detail).toMatch(failure);
    expect((await server.pool('wait')).busy).toBe(0);
  });

  test("passes on its steps' messages", async () => {
    const job = await startJob(server, 'add', { inputs: { a: call('lenient') } });
    expect((await endOf(server, job)).messages).toEqual([expect.stringMatching(/^The step "lenient": .*exit value 4/)]);
  });

  test('is dismissed with all its steps and their results', async () => {
    const large = call('cat', { in: 'intermediate '.repeat(2000) });
    const job = await startJob(server, 'wait', { inputs: { seconds: 600, text: large } });
    await expect.poll(() => statusesOf(server, job)).toEqual({ cat: 'successful', wait: 'running' });
    const ids = (await stepsOf(server, job)).steps.map(({ jobID }) => jobID);
    expect(readdirSync(join(server.data, 'jobs'))).toEqual(expect.arrayContaining(ids));
    await api(server, `/jobs/${job}`, { method: 'DELETE' });
    for (const id of ids) expect((await api(server, `/jobs/${id}`)).status).toBe(404);
    expect(readdirSync(join(server.data, 'jobs')).filter((id) => ids.includes(id))).toEqual([]);
    expect((await server.pool('wait')).busy).toBe(0);
  });
});

test('a workflow outlives SIGKILL, runs no finished step again, and keeps its secret', async () => {
  const own = await startServer(STEPS);
  const key = 'TheNestedSecret';
  const signed = call('signed', { key, text: call('wait', { seconds: 1.5, text: call('random') }) });
  const job = await startJob(own, 'join', { inputs: { word: [call('random'), signed] } });
  await expect.poll(() => statusesOf(own, job)).toMatchObject({ random: 'successful', wait: 'running' });
  const [first] = (await stepsOf(own, job)).steps;
  const random = JSON.parse(await resultOf(own, first.jobID)).out;
  expect((await api(own, `/jobs/${job}/request`)).text).not.toContain(key);
  await own.stop('SIGKILL');
  for (const text of [key, Buffer.from(key).toString('base64')]) expect(filesHolding(own.data, text)).toEqual([]);

  await own.start();
  await endOf(own, job);
  expect(await resultOf(own, job)).toBe(
    `${random} ${createHash('md5')
      .update(random + key)
      .digest('hex')}`,
  );
  expect((await stepsOf(own, job)).steps[0]).toMatchObject({ jobID: first.jobID, finished: first.finished });
  expect(await own.metric('jobs_total', 'process="random"')).toBe(0);
});

test('a step that may not run twice fails its workflow after a crash', async () => {
  const own = await startServer(STEPS.map((definition) => ({ ...definition, retries: 0 })));
  const job = await startJob(own, 'join', { inputs: { word: call('wait', { seconds: 600 }) } });
  await expect.poll(() => statusesOf(own, job)).toMatchObject({ wait: 'running' });
  await own.stop('SIGKILL');
  await own.start();
  expect((await endOf(own, job)).message).toMatch(/^The step "wait" failed: The job was interrupted/);
});

describe('on one slot', () => {
  let narrow;
  beforeAll(async () => {
    narrow = await startServer(STEPS, { args: ['--concurrency', '1', '--max-parents', '10'] });
  });

  test('50 workflows at once all end', async () => {
    const inputs = (a) => ({ a: call('add', { a }), b: call('add', { a: chainOf(2), b: a }) });
    const numbers = [...Array(25).keys()];
    const jobs = await Promise.all(numbers.map((a) => startJob(narrow, 'add', { inputs: inputs(a) })));
    const answers = await Promise.all(numbers.map((a) => execute(narrow, 'add', inputs(a))));
    for (const job of jobs) await endOf(narrow, job);
    const expected = numbers.map((a) => String(2 * a + 3));
    expect(answers.map(({ text }) => text)).toEqual(expected);
    expect(await Promise.all(jobs.map((job) => resultOf(narrow, job)))).toEqual(expected);
  });

  const wps = (id, inputs, form = '<wps:RawDataOutput><ows:Identifier>out</ows:Identifier></wps:RawDataOutput>') =>
    `<wps:Execute service="WPS" version="1.0.0" xmlns:wps="http://www.opengis.net/wps/1.0.0" xmlns:ows="http://www.opengis.net/ows/1.1" xmlns:xlink="http://www.w3.org/1999/xlink">
    <ows:Identifier>${id}</ows:Identifier><wps:DataInputs>${Object.entries(inputs)
      .map(([name, value]) => `<wps:Input><ows:Identifier>${name}</ows:Identifier>${value}</wps:Input>`)
      .join('')}</wps:DataInputs>
    <wps:ResponseForm>${form}</wps:ResponseForm></wps:Execute>`;
  const literal = (text) => `<wps:Data><wps:LiteralData>${text}</wps:LiteralData></wps:Data>`;
  const posted = (body) =>
    `<wps:Reference xlink:href="${narrow.url}/wps" method="POST"><wps:Body>${body}</wps:Body></wps:Reference>`;
  const byUrl = (a) =>
    `${narrow.url}/wps?service=WPS&version=1.0.0&request=Execute&identifier=add&DataInputs=a=${a}&RawDataOutput=out`;

  test('an Execute in a WPS Reference to this server is resolved inside it', async () => {
    const request = (a) =>
      wps('add', {
        a: posted(wps('add', { a: posted(`<![CDATA[${wps('add', { a: literal(a) })}]]>`) })),
        b: `<wps:Reference xlink:href="${byUrl(100).replaceAll('&', '&amp;')}"/>`,
      });
    const answers = await Promise.all([0, 1, 2, 3].map((a) => narrow.post(request(a))));
    expect(answers.map(({ text }) => text)).toEqual(['103', '104', '105', '106']);
    expect((await execute(narrow, 'add', { a: { href: byUrl(1) } })).text).toBe('3');
  });

  test('so is an execution of the OGC API that is posted', async () => {
    const href = `${narrow.url}/ogcapi/processes/add/execution`;
    const a = `<wps:Reference xlink:href="${href}" method="POST"><wps:Body>{"inputs": {"a": 7}}</wps:Body></wps:Reference>`;
    expect((await narrow.post(wps('add', { a }))).text).toBe('9');
  });

  test('its lineage is valid, and has no secret of the nested request', async () => {
    const form =
      '<wps:ResponseDocument lineage="true"><wps:Output><ows:Identifier>out</ows:Identifier></wps:Output></wps:ResponseDocument>';
    const { text } = await narrow.post(
      wps('join', { word: posted(wps('signed', { text: literal('a'), key: literal('Hidden') })) }, form),
    );
    expect(text).toContain(createHash('md5').update('aHidden').digest('hex'));
    expect(text).not.toContain('Hidden');
  });
});

test("each step needs the caller's own right, and belongs to the caller", async () => {
  const tokens = join(temporaryFolder(), 'tokens.json');
  const token = async (...args) => ({
    authorization: `Bearer ${(await dockwps(['token', 'create', ...args, '--tokens', tokens])).stdout.trim()}`,
  });
  const [limited, other] = [
    await token('limited', '--process', 'add', '--process', 'hidden', '--concurrency', '1'),
    await token('other'),
  ];
  const own = await startServer(STEPS, {
    args: ['--tokens', tokens],
    files: { 'hidden.json': { id: 'hidden', ...call('random') } },
  });
  for (const [id, inputs] of [
    ['add', { a: call('two') }],
    ['hidden', {}],
  ])
    expect((await execute(own, id, inputs, { headers: limited })).json).toMatchObject({
      status: 403,
      detail: expect.stringMatching(/may not use the process "(two|random)"/),
    });
  const job = await startJob(own, 'add', { inputs: { a: chainOf(2) } }, limited);
  expect((await endOf(own, job, limited)).status).toBe('successful');
  const [{ jobID }] = (await stepsOf(own, job, limited)).steps;
  for (const path of [`/jobs/${job}/steps`, `/jobs/${jobID}`])
    expect((await api(own, path, { headers: other })).status).toBe(404);
});

describe('a collection', () => {
  const collection = () => `${origin.url}/collections/places`;
  beforeAll(() => {
    const json = (response, value, type = 'application/json') =>
      response.writeHead(200, { 'content-type': type }).end(JSON.stringify(value));
    const links = [
      { rel: 'items', type: 'text/html', href: 'places/page' },
      { rel: 'items', type: 'application/geo+json', href: 'places/items?f=json' },
    ];
    origin.routes['/collections/places'] = (response) => json(response, { id: 'places', links });
    origin.routes['/points.json'] = (response) => json(response, POINTS);
    origin.routes['/collections/places/items'] = (response, { url }) => {
      const offset = Number(new URL(url, origin.url).searchParams.get('offset'));
      const next = offset === 0 ? [{ rel: 'next', href: `${url}&offset=2` }] : [];
      json(
        response,
        { ...POINTS, features: POINTS.features.slice(offset, offset + 2), numberMatched: 3, links: next },
        'application/geo+json',
      );
    };
  });

  test('is asked for its box and time, and all its pages are joined', async () => {
    const value = { collection: collection(), bbox: [0, 40, 10, 60], datetime: '2020-01-01T00:00:00+01:00/..' };
    expect((await execute(server, 'features', { in: call('features', { in: value }) })).json.features).toEqual(
      POINTS.features,
    );
    const query = Object.fromEntries(new URL(origin.requests.at(-2).url, origin.url).searchParams);
    expect(query).toEqual({ f: 'json', bbox: '0,40,10,60', datetime: value.datetime });
  });

  test('is joined for an input that takes any file too', async () => {
    expect(JSON.parse((await execute(server, 'cat', { in: { collection: collection() } })).text).features).toHaveLength(
      3,
    );
  });

  test.each([
    [() => ({ collection: `${origin.url}/points.json`, bbox: [0, 0, 1, 1] }), /no link to its items/],
    [() => ({ collection: collection(), sortBy: 'n' }), /has "sortBy"/],
    [() => ({ collection: collection(), bbox: [1, 2] }), /4 or 6 numbers/],
    [() => ({ collection: 'places' }), /expected a URL/],
  ])('that cannot be asked as it is written is refused (%#)', async (value, detail) => {
    expect((await execute(server, 'features', { in: value() })).json).toMatchObject({
      status: 400,
      detail: expect.stringMatching(detail),
    });
  });
});
