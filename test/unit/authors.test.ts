import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readSettings } from '../../src/cli/settings.js';
import { safeName } from '../../src/execution/file-names.js';
import { calendarDate, timeOfDay } from '../../src/formats/dates.js';
import { Catalogue } from '../../src/process/catalogue.js';
import { readImageDefinitions } from '../../src/process/image-definitions.js';
import { readDefinition } from '../../src/process/load.js';
import { ownFormat } from '../../src/process/offers.js';
import { fileSource, loadDefinitions } from '../../src/process/sources.js';
import { argument, fileInput, fileOutput, program, stdin, stdout } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';

const read = (more) => readDefinition(JSON.parse(JSON.stringify(program('p', 'true', more))), 'p.json');
async function catalogueOf(files, source = loadDefinitions) {
  const catalogue = new Catalogue([await source([temporaryFolder(files)])]);
  await catalogue.reload();
  return catalogue;
}

test('a definition may have comments and trailing commas, or be YAML whose numbers keep their digits', async () => {
  const catalogue = await catalogueOf({
    'a.json': `// About it\n{"title": "a", /* here */ "imageId": "x", "commandToExecute": "curl http://h/*x*/,]",
      "output": [{"title": "o", "type": "int", "readFrom": "stdout",},],}`,
    'b.yml': `title: b # About it\nversion: 1.10\nimageId: x\ncommandToExecute: [sleep, 5, 0.50]\nlimits: {timeout: 1.50}
input:\n  - &code {title: code, type: string, useAs: none, default: 007, allowed: [007, no, 1e3]}\n  - {<<: *code, title: other}
output:\n  - {title: o, type: int, readFrom: stdout}`,
    'c.yaml': 'title: c\nimageId: x\n  commandToExecute: y',
  });
  const [a, b] = catalogue.list();
  expect(a.implementation.command).toEqual(['curl', 'http://h/*x*/,]']);
  expect(b).toMatchObject({
    version: '1.10',
    implementation: { command: ['sleep', '5', '0.50'], limits: { timeout: 1.5 } },
    input: [
      { default: '007', allowed: ['007', 'no', '1e3'] },
      { title: 'other', default: '007' },
    ],
  });
  expect(() => catalogue.find('c')).toThrow(/fault in c\.yaml: it is not YAML: line 2/);
});

test.each([
  ['c.json', '{"maxQueue": 5, // few\n "dataset": {"grids": "g"},}'],
  ['c.yaml', 'maxQueue: 5 # few\ndataset:\n  grids: g\n'],
])('so may the settings in %s', (name, text) => {
  const folder = temporaryFolder({ [name]: text });
  expect(readSettings({ config: join(folder, name) }, {})).toMatchObject({
    maxQueue: 5,
    dataset: [`grids=${folder}/g`],
  });
});

test.each([loadDefinitions, fileSource])(
  'data beside definitions is passed over, but not a definition with a slip',
  async (source) => {
    const catalogue = await catalogueOf(
      {
        'area.json': { type: 'FeatureCollection', features: [] },
        'item.json': { title: 'A scene', stac_version: '1.0.0' },
        'list.json': [1, 2],
        'stats.json': '{"mean": NaN}',
        'lines.json': '{"a": 1}\n{"a": 2}\n',
        'compose.yaml': 'services: {a: {image: x}}\n---\nb: !Ref c',
        'good.json': program('good', 'true'),
        'slip.json': '{"title": "slip" "imageId": "x"}',
        'stub.json': { title: 'stub' },
        'typos.json': { title: 'typos', image: 'x', command: 'y', outputs: [] },
      },
      source,
    );
    expect(catalogue.reports.map(({ file, problems }) => [file.split('/').at(-1), problems.length > 0])).toEqual([
      ['good.json', false],
      ['slip.json', true],
      ['stub.json', true],
      ['typos.json', true],
    ]);
  },
);

test('a decomposed accent is read as the letter that it shows', async () => {
  const [apart, joined] = ['débit'.normalize('NFD'), 'débit'.normalize('NFC')];
  const catalogue = await catalogueOf({
    'a.json': program(apart, `echo \${${apart}}`, {
      input: [argument(joined, 'int')],
      examples: { e: { [apart]: 1 } },
    }),
  });
  expect(catalogue.reports[0]).toMatchObject({ problems: [], warnings: [] });
  for (const name of [apart, joined])
    expect(catalogue.find(name)).toMatchObject({
      title: joined,
      implementation: { command: ['echo', `\${${joined}}`] },
    });
});

test.each([
  [{ volumes: [] }, 'volumes: unknown key; the key for this is "mounts"'],
  [{ description: '' }, 'description: unknown key; the key for this is "abstract"'],
  [
    { input: [argument('a', 'int', { description: '' })] },
    'input[0].description: unknown key; the key for this is "abstract"',
  ],
  [{ cap_add: [] }, 'cap_add: unknown key; the key for this is "capabilities"'],
  [{ timeout: 5 }, 'timeout: unknown key here; "timeout" belongs under "limits"'],
  [{ shm_size: 5 }, 'shm_size: unknown key here; "shm" belongs under "limits"'],
  [{ author: 'x' }, 'author: unknown key, which is ignored'],
])("another system's key is named: %j", (more, warning) => {
  expect(read(more).warnings).toEqual([warning]);
});

const LIST = ['image/png', 'image/svg+xml'];
test.each([
  [{ output: [stdout('float')] }, 'output[0].type: there is no type "float"; write "type": "double"'],
  [
    { output: [stdout('png')] },
    'output[0].type: there is no type "png"; write "type": "file", "mimeType": "image/png"',
  ],
  [{ output: [stdout('NetCDF')] }, 'write "type": "file", "mimeType": "application/x-netcdf"'],
  [{ output: [stdout('GeoJSON')] }, 'write "type": "geojson"'],
  [{ mounts: ['./dem:/dem'] }, 'mounts: expected an object such as {"/dem": "./dem"}'],
  [{ mounts: { './dem': '/dem' } }, 'mounts../dem: expected an absolute path in the container'],
  [{ mounts: { '/dem/../proc': '.' } }, 'expected a path other than /, /dev'],
  [{ mounts: { '/dem': { dataset: '../x' } } }, 'mounts./dem'],
  [{ mounts: { '/dem': '.', '/dem/a': '.' } }, 'mounts./dem/a: expected a path outside the mount /dem'],
  [
    { mounts: { '/dem/': '.' }, output: [fileOutput('o', 'file', '/dem/o')] },
    'output[0].path: expected a path outside the read-only mount /dem',
  ],
  [{ environment: { KEY: { secret: '../x' } } }, 'environment.KEY'],
  [{ capabilities: ['CHMOD'] }, 'capabilities[0]: expected a Linux capability'],
  [{ platform: 'amd64' }, 'platform: expected a platform such as'],
  [{ limits: { gpus: 'many' } }, 'limits.gpus: expected a number of GPUs'],
  [
    { input: [argument('k', 'string', { secret: true, default: 'x' })] },
    'input[0].default: expected none on a secret input',
  ],
  [
    { input: [argument('k', 'string', { secret: true })], output: [stdout('file', { fileName: '${k}' })] },
    'an input that is not secret',
  ],
  [{ input: [stdin('directory')] }, 'input[0].useAs: expected "file" or "commandLineArgument"'],
  [{ output: [stdout('directory')] }, 'output[0].readFrom: expected "file"'],
  [
    { input: [fileInput('a', 'file', 'a', { keepName: true })] },
    'input[0].keepName: expected only on a file or a folder that is an argument',
  ],
  [{ output: [stdout('file', { mimeType: LIST })] }, 'or the program cannot know which type was asked for'],
])('a mistake is named: %j', (more, problem) => {
  expect(read(more).problems).toEqual([expect.stringContaining(problem)]);
});

test('a label may name a dataset and a shared secret, but no path, no other secret and no capability', () => {
  const ceilings = { containerMemory: 2 ** 28, concurrency: 4, shareSecret: ['SHARED'] };
  const inLabel = (more) => readImageDefinitions('tool', JSON.stringify(program('p', 'true', more)), ceilings)[0];
  const allowed = inLabel({
    mounts: { '/g': { dataset: 'g' } },
    environment: { A: { secret: 'SHARED' } },
    capabilities: ['SYS_ADMIN'],
  });
  expect(allowed).toMatchObject({ problems: [], warnings: [expect.stringMatching(/^capabilities: ignored/)] });
  expect(allowed.definition.implementation.capabilities).toBeUndefined();
  for (const more of [
    { mounts: { '/g': 'g' } },
    { mounts: { '/g': { path: '/g' } } },
    { environment: { A: { secret: 'OTHER' } } },
  ])
    expect(inLabel(more)).toMatchObject({
      definition: undefined,
      problems: [expect.stringMatching(/cannot name a path|--share-secret/)],
    });
  const example = inLabel({
    input: [argument('k', 'string', { secret: true })],
    examples: { e: { k: { secret: 'OTHER' } } },
  });
  expect(example.definition.examples).toEqual({});
});

test.each([
  ['image/png', 'png'],
  ['image/jpeg', 'jpg'],
  ['image/tiff; application=geotiff', 'tif'],
  ['application/netcdf', 'nc'],
  ['text/csv', 'csv'],
  ['application/vnd.example+json', 'json'],
  ['application/x-unheard-of', 'dat'],
  [undefined, 'dat'],
])('a file of the type %s ends in .%s', (mimeType, extension) => {
  expect(ownFormat({ type: 'file', mimeType }).extension).toBe(extension);
});

test('dates and times are read as people write them', () => {
  const days = [
    '2022-12-31',
    '31.12.2022',
    '31 Dec 2022',
    '2022-12-31T00:00:00+01:00',
    '2022-12-31Z',
    '2022-12-31-05:00',
    '12/31/2022 12:00:00 AM',
  ];
  expect(days.map(calendarDate)).toEqual(days.map(() => '2022-12-31'));
  for (const wrong of ['2022-12-31T10:00:00Z', 'soon', ''])
    expect(() => calendarDate(wrong)).toThrow(/expected a date such as/);
  expect(() => calendarDate('2023-02-29')).toThrow(/does not exist/);
  expect(() => calendarDate('01/02/2022')).toThrow(/ambiguous/);
  expect(['9:05', '14:30:05.5', '2:30 pm', '2pm', '00:30+02:00', '143005Z'].map(timeOfDay)).toEqual([
    '09:05:00',
    '14:30:05.500',
    '14:30:00',
    '14:00:00',
    '22:30:00',
    '14:30:05',
  ]);
  for (const wrong of ['24:00', '12:60', '2022-12-31T10:00', '14', ''])
    expect(() => timeOfDay(wrong)).toThrow(/expected a time/);
});

test("a caller's file name is made safe", () => {
  expect(['Köln 2024.tif'.normalize('NFD'), '-rf', '..', '$(id);.txt', '@args'].map(safeName)).toEqual([
    'Köln_2024.tif',
    '_rf',
    '_.',
    '__id__.txt',
    '_args',
  ]);
  expect(safeName(`a${'ö'.repeat(300)}.tif`)).toBe(`a${'ö'.repeat(97)}.tif`);
});
