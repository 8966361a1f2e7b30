import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import {
  argument,
  fileInput,
  fileOutput,
  passThrough,
  program,
  script,
  sealed,
  showArguments,
  stdout,
} from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { IMAGES } from '../support/images.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { v1, v2 } from '../support/requests.js';
import { call, startServer } from '../support/server.js';
import { unzipped, zipOf } from '../support/zip.js';

const POOLS = { fresh: {}, cold: { prestart: 0 }, sealed: { mode: 'sealed' }, shared: { mode: 'shared' } };
const LIST = 'cd "$1" && touch new && rm new && find . | sort | tr "\\n" " "';
const IMAGE_TYPES = ['image/png', 'image/svg+xml', 'text/plain'];
const DRAW = 'case $1 in *png) printf "\\211PNG";; *svg*) printf "<svg/>";; *) printf words;; esac';

let server;
let origin;
beforeAll(async () => {
  origin = await startOrigin();
  const chart = fileOutput('out', 'file', 'chart.png', { mimeType: IMAGE_TYPES });
  const definitions = [
    ...Object.entries(POOLS).flatMap(([mode, pool]) => [
      script(`list-${mode}`, LIST, { imageId: IMAGES.nonRoot, input: [argument('in', 'directory')], pool }),
      program(`copy-${mode}`, 'cp -r in/data/. ${out}', {
        imageId: IMAGES.nonRoot,
        input: [fileInput('in', 'directory', 'in/data/')],
        output: [fileOutput('out', 'directory', 'result')],
        pool,
      }),
    ]),
    script('named', 'for f; do echo "${f#*/}"; test -e "$f" || echo absent; done', {
      input: [
        argument('in', 'file', { keepName: true, maxOccurs: 3, optional: true }),
        argument('dir', 'directory', { keepName: true, optional: true }),
        argument('area', 'geojson', { keepName: true, optional: true }),
      ],
      pool: { mode: 'shared' },
    }),
    program('by-path', ['sh', '-c', `(${DRAW}) > $1`, 'sh', '${out}'], {
      output: [{ ...chart, fileName: 'map.png' }],
      cache: true,
    }),
    program('by-type', ['sh', '-c', DRAW, 'sh', '${out.mimeType}'], {
      output: [stdout('file', { mimeType: IMAGE_TYPES })],
    }),
    program('deaf', ['sh', '-c', 'printf "\\211PNG" > $1', 'sh', '${out}'], { output: [chart] }),
    program('told', ['sh', '-c', 'echo -n $1 $2 ${3##*.} $(wc -c < $3)', 'sh', '${in.mimeType}', '${in.extension}'], {
      input: [argument('in', 'file', { mimeType: IMAGE_TYPES })],
    }),
    passThrough('table', 'csv'),
    passThrough('gpkg', 'geopackage'),
    showArguments('when', [argument('day', 'date'), argument('at', 'time')]),
  ];
  server = await startServer(definitions.map(sealed), { args: ['--allow-host', origin.host] });
});

const execute = (id, inputs, more = {}) => api(server, `/processes/${id}/execution`, { body: { inputs, ...more } });
const base64 = (bytes) => Buffer.from(bytes).toString('base64');

describe('a directory', () => {
  const source = temporaryFolder({ '.zgroup': '{}', 'rain/0.0': Buffer.alloc(100_000, 7), 'rain/ö x': '' });
  execFileSync('mkdir', [join(source, 'empty')]);
  const archive = (flags) => execFileSync('tar', [flags, '-C', source, '.']);
  const LISTED = '. ./.zgroup ./empty ./rain ./rain/0.0 ./rain/ö x ';

  test.each(Object.keys(POOLS))("reaches a %s container as the user's own, and leaves as it came", async (mode) => {
    expect((await execute(`list-${mode}`, { in: base64(archive('-c')) })).text).toBe(LISTED);
    expect((await execute(`list-${mode}`, { in: base64(await zipOf({ other: '' })) })).text).toBe('. ./other ');
    const { bytes, headers } = await execute(`copy-${mode}`, {
      in: { value: base64(archive('-cz')), mediaType: 'application/gzip' },
    });
    expect(headers.get('content-type')).toBe('application/zip');
    const folder = temporaryFolder({ 'out.zip': bytes });
    execFileSync('unzip', ['-q', 'out.zip', '-d', 'out'], { cwd: folder, env: { ...process.env, LC_ALL: 'C.UTF-8' } });
    expect(String(execFileSync('diff', ['-r', source, join(folder, 'out')]))).toBe('');
    expect(
      Object.keys(await unzipped((await execute(`copy-${mode}`, { in: base64(await zipOf({ other: '' })) })).bytes)),
    ).toEqual(['other']);
    if (mode === 'shared')
      for (const title of ['list-shared', 'copy-shared']) expect((await server.pool(title)).started).toBe(1);
  });

  test("comes from another job's output by either of its URLs, just as that job left it", async () => {
    const inputs = { in: base64(await zipOf({ 'wrap/out/a': 'x', keep: '' })) };
    const id = await startJob(server, 'copy-shared', {
      inputs,
      outputs: { out: { transmissionMode: 'reference' } },
      response: 'document',
    });
    await endOf(server, id);
    const { href, members } = (await api(server, `/jobs/${id}/results`)).json.out;
    expect((await call(`${members}wrap/out/a`)).text).toBe('x');
    for (const url of [href, members])
      expect((await execute('list-shared', { in: { href: url } })).text).toBe(
        '. ./keep ./wrap ./wrap/out ./wrap/out/a ',
      );
  });

  test('comes by WPS and by URL, and what is no archive is named', async () => {
    origin.routes['/data.tgz'] = archive('-cz');
    expect(
      (await server.post(v2.raw('list-shared', [v2.bytes('in', archive('-c'), 'mimeType="application/x-tar"')]))).text,
    ).toContain(LISTED);
    expect(
      (await server.post(v1.execute('list-shared', [v1.reference('in', `${origin.url}/data.tgz`)], v1.raw('out'))))
        .text,
    ).toBe(LISTED);
    expect((await execute('list-shared', { in: base64('%PDF-1.7 and more') })).json).toMatchObject({
      status: 400,
      detail: expect.stringContaining('it is a PDF, but the input takes a folder in a zip or a tar'),
    });
  });

  test('is given to run as a folder', async () => {
    for (const runtime of ['docker', 'host']) {
      const { stdout } = await dockwps(
        ['run', join(server.folder, 'list-fresh.json'), `in=@${source}/`, '--runtime', runtime],
        { cwd: temporaryFolder(), env: { LC_ALL: 'C' } },
      );
      expect(stdout).toContain(LISTED.trim());
    }
  });
});

test("with keepName the program sees the caller's names, made safe", async () => {
  origin.routes['/get'] = (response) =>
    response.writeHead(200, { 'content-disposition': 'attachment; filename="../../LC08 2024.TIF"' }).end('x');
  origin.routes['/same.txt'] = 'x';
  const inputs = {
    in: [
      { href: `${origin.url}/get` },
      { href: `${origin.url}/same.txt?v=1` },
      { value: 'x', fileName: 'C:\\data\\same.txt' },
    ],
    dir: base64(await zipOf({ 'S2A_T32.SAFE/manifest.safe': '' })),
    area: { value: 'POINT(7 51)', fileName: '-site.wkt' },
  };
  expect((await execute('named', inputs)).text).toBe(
    'LC08_2024.TIF\nsame.txt\nsame.txt\nS2A_T32.SAFE\n_site.geojson\n',
  );
  expect((await execute('named', { in: 'x' })).text).toBe('in.dat\n');
  expect((await server.pool('named')).started).toBe(1);
});

describe('with a list of media types', () => {
  const ask = (id, mediaType) => execute(id, {}, { outputs: { out: mediaType ? { format: { mediaType } } : {} } });

  test.each(['by-path', 'by-type'])('the program %s writes the one that was asked for', async (id) => {
    const stem = id === 'by-path' ? 'map' : 'out';
    for (const [asked, start, extension] of [
      [undefined, 'PNG', 'png'],
      ['image/svg+xml', '<svg', 'svg'],
      ['text/plain', 'words', 'txt'],
    ]) {
      const { text, headers } = await ask(id, asked);
      expect([text, headers.get('content-type'), headers.get('content-disposition')]).toEqual([
        expect.stringContaining(start),
        expect.stringContaining(asked ?? 'image/png'),
        expect.stringContaining(`"${stem}.${extension}"`),
      ]);
    }
  });

  test('descriptions list them, and any other is refused', async () => {
    const { xml } = await server.get('service=WPS&request=DescribeProcess&version=1.0.0&identifier=by-path');
    expect([...new Set(xml.all('Supported/Format/MimeType'))]).toEqual(IMAGE_TYPES);
    expect((await ask('by-path', 'application/pdf')).status).toBe(400);
    const both = await server.post(
      v2.execute(
        'by-path',
        IMAGE_TYPES.slice(0, 2).map((type) => v2.output('out', `mimeType="${type}"`)),
      ),
    );
    expect(both.exception.text).toBe('One run writes "out" in one media type only.');
  });

  test.each(['svg', 'image/svg+xml'])('run asks for one as %s', async (name) => {
    const { stdout } = await dockwps(['run', join(server.folder, 'by-path.json'), '--format', `out=${name}`], {
      cwd: temporaryFolder(),
    });
    expect(stdout).toBe('out: map.svg\n');
  });

  test('a program that writes another one fails', async () => {
    for (const type of ['image/svg+xml', 'text/plain'])
      expect((await ask('deaf', type)).json.detail).toContain(`${type} was asked for, but the program wrote image/png`);
  });

  test('the program is told which one an input has', async () => {
    origin.routes['/a.svg'] = '<?xml version="1.0"?>\n<svg/>';
    expect((await execute('told', { in: base64(Buffer.from('\x89PNG', 'latin1')) })).text).toBe('image/png png png 4');
    expect((await execute('told', { in: { value: 'ACGT', mediaType: 'text/plain' } })).text).toBe(
      'text/plain txt txt 4',
    );
    expect((await execute('told', { in: { href: `${origin.url}/a.svg` } })).text).toBe('image/svg+xml svg svg 28');
  });
});

test('a table is put in one form whichever way it comes, and a workbook is named', async () => {
  const saved = 'Pegel;Höhe\r\n007;1,50\r\n';
  origin.routes['/polish'] = (response) =>
    response
      .writeHead(200, { 'content-type': 'text/csv; charset=windows-1250' })
      .end(Buffer.from('a;b\n\xa3\xf3d\x9f;1', 'latin1'));
  for (const value of [saved, { value: base64(Buffer.from(saved, 'latin1')), encoding: 'base64' }])
    expect((await execute('table', { in: value })).text).toBe('Pegel,Höhe\n007,1.50\n');
  expect((await execute('table', { in: { href: `${origin.url}/polish` } })).text).toBe('a,b\nŁódź,1\n');
  const workbook = { value: base64(await zipOf({ '[Content_Types].xml': '' })), encoding: 'base64' };
  expect((await execute('table', { in: workbook })).json.detail).toContain(
    'it is a spreadsheet or another office document, but the input takes CSV',
  );
});

test('a program reads and writes GeoPackage, whatever the caller does', async () => {
  const feature = { type: 'Feature', geometry: { type: 'Point', coordinates: [7, 51] }, properties: { code: '007' } };
  const { bytes } = await execute('gpkg', { in: feature });
  expect(bytes.toString('latin1', 0, 15)).toBe('SQLite format 3');
  expect((await execute('gpkg', { in: base64(bytes) })).bytes.equals(bytes)).toBe(true);
  const back = await execute(
    'gpkg',
    { in: base64(bytes) },
    { outputs: { out: { format: { mediaType: 'application/geo+json' } } } },
  );
  expect(back.json.features).toMatchObject([feature]);
  expect((await execute('gpkg', { in: base64(bytes.subarray(0, 8192)) })).json.detail).toContain('breaks off');
});

test('dates and times are described as such, and reach the program in one spelling', async () => {
  expect((await server.run('when', { day: '31.12.2022', at: '2:30 pm' })).text).toBe('[2022-12-31][14:30:00]');
  const { inputs } = (await api(server, '/processes/when', { schema: 'process' })).json;
  expect([inputs.day.schema.format, inputs.at.schema.format]).toEqual(['date', 'time']);
  const { xml } = await server.get('service=WPS&request=DescribeProcess&version=1.0.0&identifier=when');
  expect(xml.all('LiteralData/DataType')).toEqual(['date', 'time']);
});
