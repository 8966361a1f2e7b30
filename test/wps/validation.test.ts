import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { argument, fileOutput, passThrough, program, script, sealed, stdin, stdout } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { startOrigin } from '../support/origin.js';
import { v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';
import { noSharedData, sharedPath, sharedText } from '../support/shared-data.js';
import { readResponse, validateResponses } from '../support/xml.js';
import { unzipped, zipOf } from '../support/zip.js';

const XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"';
const TYPES = `<xs:schema ${XS} targetNamespace="urn:types">
  <xs:simpleType name="depth"><xs:restriction base="xs:int"><xs:maxInclusive value="100"/></xs:restriction></xs:simpleType>
</xs:schema>`;
const wells = (types) => `<?xml version="1.0"?><xs:schema ${XS} xmlns:t="urn:types">
  <!-- <xs:import schemaLocation="retired.xsd"/> -->
  <xs:import namespace="urn:types" schemaLocation="${types}"/>
  <xs:element name="wells"><xs:complexType><xs:sequence>
    <xs:element name="depth" type="t:depth" maxOccurs="unbounded"/>
  </xs:sequence></xs:complexType></xs:element>
</xs:schema>`;
const VALID = '<wells><depth>5</depth></wells>';
const INVALID = '<wells>\n<depth>5</depth>\n<depth>500</depth>\n</wells>';

const send = (server, id, content) => server.post(v2.raw(id, [v2.bytes('in', content)]));
const producing = (title, type, more) =>
  program(title, 'cat', { input: [stdin('file')], output: [stdout(type, more)] });

describe('with the schemas at hand', () => {
  let server;
  beforeAll(async () => {
    const schemas = temporaryFolder({
      'schemas.example/v1/wells.xsd': wells('../types.xsd'),
      'schemas.example/types.xsd': TYPES,
    });
    const definitions = [
      passThrough('mirrored', 'xml', { schema: 'https://schemas.example/v1/wells.xsd' }),
      producing('local', 'xml', { schema: 'xsd/wells.xsd' }),
      producing('uncompilable', 'xml', { schema: 'xsd/broken.xsd' }),
      ...['xml', 'json', 'geojson', 'geotiff', 'shakemap', 'string', 'double'].map((type) => producing(type, type)),
      producing('int', 'int', { max: 10 }),
      script('shapes', 'for part in shp shx dbf prj; do cp "${1%.shp}.$part" out.$part; done', {
        input: [argument('in', 'shapefile')],
        output: [fileOutput('out', 'shapefile', 'out.shp')],
      }),
    ];
    const files = {
      'xsd/wells.xsd': wells('more/types.xsd'),
      'xsd/more/types.xsd': TYPES,
      'xsd/broken.xsd': `<xs:schema ${XS}><xs:element name="a" type="b"/></xs:schema>`,
    };
    server = await startServer(definitions.map(sealed), {
      files,
      args: ['--schemas', schemas, '--max-document', '1m'],
    });
  });

  test('valid XML passes unchanged', async () => {
    for (const id of ['mirrored', 'local']) expect((await send(server, id, VALID)).text).toBe(VALID);
  });

  test('an invalid input is refused with the line and the reason, which an import holds', async () => {
    const text = expect.stringMatching(/wells\.xsd: line 3: .*'500' is greater than the maximum/);
    expect((await send(server, 'mirrored', INVALID)).exception).toEqual({
      status: 400,
      code: 'WrongInputData',
      locator: 'in',
      text,
    });
  });

  test('a line past 65,535 is still named', async () => {
    expect((await send(server, 'local', INVALID.replace('\n', '\n'.repeat(70_000)))).exception.text).toMatch(
      /line 70002:/,
    );
  });

  test.each([
    ['local', INVALID, /"out" is invalid: it does not follow the schema wells\.xsd: line 3/],
    ['uncompilable', VALID, /schema broken\.xsd does not compile/],
    ['xml', '<a>\n<b></a>', /not well-formed XML: line 2/],
    ['xml', `<a>${'<b/>'.repeat(10_000)}`, /not well-formed XML/],
    ['xml', `<a>${' '.repeat(2 ** 20)}</a>`, /limit of 1 MiB \(--max-document\)/],
    ['json', '{\n"a": 1,\n"b": None}', /not JSON: line 3/],
    ['json', '['.repeat(300), /--max-depth/],
    [
      'geojson',
      '{"type":"FeatureCollection","features":[{"type":"Feature","geometry":{"type":"Point"}}]}',
      /geometry of feature 1/,
    ],
    ['geotiff', 'GIF89a', /not a TIFF/],
    ['shakemap', '<html/>', /root element shakemap_grid, found html/],
    ['string', Buffer.from([0xe9]), /not UTF-8/],
    ['double', 'twelve', /expected a number/],
    ['double', '10 200 300', /expected a number/],
    ['int', '11', /at most 10/],
  ])('an invalid %s output is never a success, case %#', async (id, content, text) => {
    expect((await send(server, id, content)).exception).toMatchObject({
      status: 500,
      text: expect.stringMatching(text),
    });
  });

  test('a shapefile goes in and out as a zip, and a missing part is named', async () => {
    const parts = {
      'f/A.SHP': Buffer.from([0, 0, 0x27, 0x0a]),
      'f/A.SHX': 'x',
      'f/A.DBF': 'd',
      'f/A.prj': 'p',
      'notes.txt': 'n',
    };
    const members = await unzipped((await send(server, 'shapes', await zipOf(parts))).bytes);
    expect([Object.keys(members), String(members['out.dbf'])]).toEqual([
      ['out.shp', 'out.shx', 'out.dbf', 'out.prj'],
      'd',
    ]);
    const { 'f/A.DBF': _, ...withoutTable } = parts;
    expect((await send(server, 'shapes', await zipOf(withoutTable))).exception.text).toMatch(/lacks its \.dbf/);
  });
});

test('a schema is downloaded once with its imports, and one that cannot be had fails its process', async () => {
  const origin = await startOrigin({ '/wells.xsd': wells('types.xsd') });
  const server = await startServer([sealed(passThrough('remote', 'xml', { schema: `${origin.url}/wells.xsd` }))]);
  const { text } = (await send(server, 'remote', VALID)).exception;
  expect(text).toContain(`${origin.url}/types.xsd cannot be had (HTTP 404). Put a copy at`);

  origin.routes['/types.xsd'] = TYPES;
  expect((await send(server, 'remote', VALID)).text).toBe(VALID);
  expect(existsSync(join(server.data, 'schemas', origin.host, 'types.xsd'))).toBe(true);
  await server.stop();
  origin.requests.length = 0;
  await server.start();
  const named = `<wells xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="${origin.url}/own.xsd"/>`;
  const answer = await server.post(v2.raw('remote', [v2.data('in', named, `schema="${origin.url}/own.xsd"`)]));
  expect(answer.exception.text).toMatch(/Missing child element/);
  expect(origin.requests).toEqual([]);
});

test.skipIf(noSharedData)('real QuakeML passes the official schema, and a spoilt copy does not', async () => {
  const schema = 'http://quakeml.org/xmlns/quakeml/1.2/QuakeML-1.2.xsd';
  const server = await startServer([passThrough('quakes', 'quakeml', { schema })], {
    args: ['--schemas', sharedPath('schemas')],
  });
  const quakes = sharedText('riesgos/samples/quakeml_validated_geofon.xml');
  expect((await send(server, 'quakes', quakes)).text).toBe(quakes);
  expect((await send(server, 'quakes', quakes.replace(/<latitude>\s*<value>/, '$&north'))).exception.text).toMatch(
    /line \d+: .*xs:double/,
  );
});

test.skipIf(noSharedData)('every WPS answer that a test reads is held to the official XSDs', () => {
  const status = (content) => `<StatusInfo xmlns="http://www.opengis.net/wps/2.0">${content}</StatusInfo>`;
  expect(readResponse(status('<JobID>a</JobID><Status>Running</Status>')).one('JobID')).toBe('a');
  validateResponses();
  // A valid one after it must not hide it.
  for (const id of ['', '<JobID>b</JobID>']) readResponse(status(`${id}<Status>Running</Status>`));
  expect(validateResponses).toThrow('JobID');
});
