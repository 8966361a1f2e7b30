import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { temporaryFolder } from '../support/files.js';
import { escapeXml, jobRequest, v1, WPS1 } from '../support/requests.js';
import { SAMPLES } from '../support/sample-processes.js';
import { call, startServer } from '../support/server.js';

const EXECUTE = 'service=WPS&version=1.0.0&request=Execute';
const STORED = 'storeExecuteResponse="true" status="true"';
let server;
beforeAll(async () => {
  server = await startServer(SAMPLES, { files: { 'broken.json': { title: 'broken' } }, args: ['--max-request', '1m'] });
});

async function finalStatus(body) {
  const location = (await server.post(body)).xml.one('@statusLocation');
  await expect.poll(async () => (await call(location)).text).toMatch(/ProcessSucceeded|ProcessFailed/);
  return call(location);
}

describe('GetCapabilities', () => {
  test.each([
    'service=wps&request=GetCapabilities',
    'SERVICE=WPS&ReQuest=getcapabilities&version=1.0.0&identifier=&language=en-US',
    'service=WPS&request=GetCapabilities&version=2.0.0&aCcepTVersioNS=3.0.0,1.0.0,2.0.0&AcceptFormats=application/x-bxml',
  ])('%s gives the 1.0.0 document', async (query) => {
    const { xml } = await server.get(query);
    expect(xml.all('ServiceTypeVersion')).toEqual(['1.0.0']);
    expect(xml.all('Identifier').sort()).toEqual(SAMPLES.map(({ title }) => title).sort());
    expect([xml.all('Title').length, xml.all('Abstract').length]).toEqual([SAMPLES.length + 1, SAMPLES.length + 1]);
  });

  test("is at the RIESGOS server's address too, and by POST", async () => {
    const body = `<wps:GetCapabilities ${WPS1.replace(' version="1.0.0"', '')}/>`;
    const { xml } = await call(`${server.url}/wps/WebProcessingService`, { method: 'POST', body });
    expect(xml.one('Post/@href')).toBe(`${server.url}/wps`);
  });

  test("shows the operator's templates, public URL and prefix", async () => {
    const templates = temporaryFolder({
      'service-identification.xml':
        '<ServiceIdentification><Title>Quakes &amp; more</Title><Abstract>Ours</Abstract></ServiceIdentification>',
    });
    const args = [
      '--templates',
      templates,
      '--public-url',
      'https://example.org/geo/',
      '--identifier-prefix',
      'org.example.',
    ];
    const other = await startServer([SAMPLES[0]], { args });
    const { xml } = await other.get('service=WPS&request=GetCapabilities');
    expect([xml.one('Title'), xml.one('Get/@href'), xml.one('Identifier')]).toEqual([
      'Quakes & more',
      'https://example.org/geo/wps?',
      'org.example.text',
    ]);
    for (const id of ['text', 'org.example.text', 'org.n52.gfz.riesgos.algorithm.impl.text']) {
      const described = await other.get(`service=WPS&version=1.0.0&request=DescribeProcess&identifier=${id}`);
      expect(described.xml.one('Identifier')).toBe(id);
    }
  });
});

describe('DescribeProcess', () => {
  test('describes all, with no default namespace', async () => {
    const { xml, text } = await server.get('service=WPS&version=1.0.0&request=DescribeProcess&identifier=all');
    expect(xml.all('ProcessDescription')).toHaveLength(SAMPLES.length);
    expect(text).not.toContain('xmlns=');
  });

  test('gives types, defaults, units, ranges and runnable examples', async () => {
    const { xml } = await server.post(
      `<wps:DescribeProcess ${WPS1}><ows:Identifier>typed</ows:Identifier></wps:DescribeProcess>`,
    );
    expect(xml.one('Abstract')).toBe('Shows <its> arguments & more');
    expect(xml.all('Input/LiteralData/DataType')).toEqual(['int', 'float', 'boolean', 'dateTime', 'string', 'string']);
    expect(xml.all('DefaultValue')).toEqual(['3', '1.5', 'false']);
    expect(xml.all('AllowedValues/Value')).toEqual(['3', '1', '2', '4', '5', 'a', 'b']);
    expect(xml.all('Input/Abstract')).toContain('depth A value of at least 0.');
    expect([xml.one('UOM'), xml.all('@maxOccurs').at(-1), xml.one('CRS')]).toEqual(['m', '2', 'EPSG:4326']);
    expect((await call(xml.one('Metadata/@href'))).xml.one('LiteralData')).toBe('[2][--depth][1.5][a;b][c]');
  });
});

describe('Execute', () => {
  test('by URL reads typed, repeated and blank values', async () => {
    const inputs =
      'area=-33.5,-72,-32.5,-70,epsg:4326;count=;depth=2@uom=m@datatype=xs:double;fast=True;when=2023-01-01;name=a%3Bb%40c;name=me@example.org;';
    const { text } = await server.get(
      `${EXECUTE}&identifier=typed&DataInputs=${inputs}&RawDataOutput=out@mimeType=string`,
    );
    expect(text).toBe(
      '[-72][-70][-33.5][-32.5][3][--depth][2][--fast][2023-01-01T00:00:00.000Z][a;b@c][me@example.org]',
    );
  });

  test('with no response form gives every output inline, in order', async () => {
    const { xml } = await server.post(v1.execute('report', [v1.literal('n', '21')]));
    expect(xml.all('Output/Identifier')).toEqual(['out', 'copy', 'r', 'b']);
    expect([xml.one('LiteralData'), xml.one('LiteralData/@dataType'), xml.one('ComplexData/r')]).toEqual([
      '42',
      'xs:integer',
      '21',
    ]);
    expect(xml.all('ComplexData')).toEqual(['{"a":"x<y"}', '21', 'AP8=']);
    expect(xml.all('ComplexData/@encoding')).toEqual(['base64']);
    expect(xml.all('DataInputs')).toEqual([]);
  });

  test('keeps text that looks like markup as it is', async () => {
    const value = ' <a>&amp; &lt; &nbsp; ]]> "q"\r\n\t🌍 ';
    expect((await server.post(v1.execute('text', [v1.literal('in', value)]))).xml.one('LiteralData')).toBe(value);
  });

  test.each([
    ['child elements', '\n  <a xmlns="urn:a" ows:b="1">ü</a>\n'],
    ['CDATA', '\n <![CDATA[ <?xml version="1.0" encoding="ISO-8859-1"?><a xmlns="urn:a">ü</a>]]> '],
    ['escaped text', escapeXml('\n<?xml version="1.0" encoding="UTF-16"?>\n<!-- c --><a xmlns="urn:a">ü</a>\n')],
  ])('takes XML as %s, and returns it as elements', async (_, markup) => {
    const { xml } = await server.post(v1.execute('xml', [v1.complex('in', markup, 'mimeType="TEXT/XML" schema=""')]));
    const [root, ...others] = xml.nodes('ComplexData')[0].childNodes();
    expect([root.namespace().href(), root.text(), others]).toEqual(['urn:a', 'ü', []]);
  });

  test("echoes the client's spelling of a media type, and gives one output in several forms", async () => {
    const data = '{ "type": "FeatureCollection", "features": [] }';
    const outputs = [
      'mimeType="application/geo+json"',
      'mimeType="application/json"',
      'encoding="base64"',
      'asReference="true"',
    ];
    const form = v1.document('', ...outputs.map((attributes) => v1.output('out', attributes)));
    const { xml } = await server.post(v1.execute('geojson', [v1.complex('in', data)], form));
    expect(xml.all('ComplexData/@mimeType')).toEqual([
      'application/geo+json',
      'application/json',
      'application/vnd.geo+json',
    ]);
    expect(xml.all('ComplexData')).toEqual([data, data, btoa(data)]);
    expect((await call(xml.one('Reference/@href'))).text).toBe(data);
  });

  test('returns a text file as text, unless XML cannot carry it', async () => {
    const inline = async (text) =>
      (await server.post(v1.execute('csv', [v1.complex('in', `\n${btoa(text)}\n`, 'encoding="Base64"')]))).xml;
    expect((await inline('a,b\r\n')).all('ComplexData')).toEqual(['a,b\r\n']);
    expect((await inline('a,\x01')).all('ComplexData')).toEqual([btoa('a,\x01')]);
  });

  test('reads and writes bounding boxes', async () => {
    const corners = '<ows:LowerCorner>7 51</ows:LowerCorner><ows:UpperCorner>8 53</ows:UpperCorner>';
    const box = `<wps:Data><wps:BoundingBoxData ows:crs="urn:ogc:def:crs:OGC:1.3:CRS84" ows:dimensions="2">${corners}</wps:BoundingBoxData></wps:Data>`;
    const { xml } = await server.post(v1.execute('box', [v1.input('in', box)]));
    expect([xml.one('LowerCorner'), xml.one('UpperCorner'), xml.one('BoundingBoxData/@crs')]).toEqual([
      '51 7',
      '53 8',
      'EPSG:4326',
    ]);
  });

  test('lets the body decide over the URL, and reads it compressed or in UTF-16', async () => {
    const body = v1.execute('text', [v1.literal('in', 'grün')], v1.raw('out'));
    const url = `${server.url}/wps?service=WPS&request=Execute&version=2.0.0&identifier=other`;
    expect((await call(url, { method: 'POST', body: Buffer.from(`\ufeff${body}`, 'utf16le') })).text).toBe('grün');
    expect((await server.post(gzipSync(body), { 'content-encoding': 'gzip' })).text).toBe('grün');
  });

  test('stored, repeats the request for lineage and chooses references if no output is named', async () => {
    const inputs = [
      v1.literal('n', '4', 'dataType="xs:double"'),
      v1.complex('doc', '[1]', 'mimeType="application/json"'),
    ];
    const { xml } = await finalStatus(v1.execute('report', inputs, v1.document(`${STORED} lineage="true"`)));
    expect(xml.all('DataInputs/Input/Data')).toEqual(['4', '[1]']);
    expect(xml.all('OutputDefinitions/Output')).toHaveLength(4);
    expect(xml.one('ProcessOutputs/Output/Data/LiteralData')).toBe('8');
    const hrefs = xml.all('Reference/@href');
    expect(hrefs.map((href) => href.split('/').at(-1))).toEqual(['copy.json', 'r.xml', 'b.bin']);
    expect([...(await call(hrefs[2])).bytes]).toEqual([0, 255]);

    const part = await call(hrefs[1], { headers: { range: 'bytes=1-3' } });
    expect([part.status, part.text, part.headers.get('content-range')]).toEqual([206, 'r>4', 'bytes 1-3/9']);
    expect((await call(hrefs[1], { headers: { range: 'bytes=50-' } })).status).toBe(416);
    expect((await call(`${hrefs[1]}x`)).status).toBe(404);
  });

  test('repeats even bytes and malformed attributes in a valid lineage', async () => {
    const { xml } = await server.get(`${EXECUTE}&identifier=bytes&DataInputs=in=%FF%00@schema=%25zz[&lineage=true`);
    expect(xml.all('ComplexData')).toEqual(['/wA=', '/wA=']);
  });

  test('shows progress only if asked to, and a dismissed job as failed', async () => {
    const start = async (attributes) =>
      (await server.post(v1.execute('waiting', [], v1.document(attributes)))).xml.one('@statusLocation');
    const [quiet, talking] = [await start('storeExecuteResponse="true"'), await start(STORED)];
    await expect.poll(async () => (await call(talking)).text).toContain('percentCompleted="40">warming up<');
    expect((await call(quiet)).xml.one('ProcessAccepted')).toMatch(/\w/);
    for (const location of [quiet, talking])
      await server.post(jobRequest('Dismiss', /([\w-]+)\.xml/.exec(location)[1]));
    expect((await call(talking)).exception).toMatchObject({ status: 200, text: 'The job was dismissed.' });
  });

  test("gives a program's failure as ProcessFailed, or raw as an exception", async () => {
    const text = 'The program failed with exit value 1:\nit <broke>';
    for (const { xml, status } of [
      await server.post(v1.execute('failing')),
      await finalStatus(v1.execute('failing', [], v1.document(STORED))),
    ]) {
      expect([status, xml.one('ProcessFailed/ExceptionReport/Exception/ExceptionText')]).toEqual([200, text]);
    }
    expect((await server.run('failing')).exception).toEqual({
      status: 500,
      code: 'NoApplicableCode',
      locator: undefined,
      text,
    });
  });

  test('answers for an unknown job with a failed document, so that polling ends', async () => {
    expect((await call(`${server.url}/wps/status/unknown.xml`)).exception).toMatchObject({
      status: 200,
      text: expect.stringMatching(/expired/),
    });
  });
});

describe('a faulty request', () => {
  const typed = (inputs) => `${EXECUTE}&identifier=typed&DataInputs=${inputs}`;
  test.each([
    ['', 400, 'MissingParameterValue', 'service', /service/],
    ['service=WMS&request=GetCapabilities', 400, 'InvalidParameterValue', 'service', /WMS/],
    ['service=WPS', 400, 'MissingParameterValue', 'request', /request/],
    ['service=WPS&version=1.0.0&request=GetStatus', 501, 'OperationNotSupported', 'GetStatus', /no operation/],
    [
      'service=WPS&request=GetCapabilities&AcceptVersions=0.0.1',
      400,
      'VersionNegotiationFailed',
      undefined,
      /1\.0\.0 and 2\.0\.0/,
    ],
    ['service=WPS&request=GetCapabilities&language=fr-CA', 400, 'InvalidParameterValue', 'language', /en-US/],
    ['service=WPS&request=DescribeProcess&identifier=text', 400, 'MissingParameterValue', 'version', /version/],
    [
      'service=WPS&version=0.4.0&request=DescribeProcess&identifier=text',
      400,
      'InvalidParameterValue',
      'version',
      /0\.4\.0/,
    ],
    [
      'service=WPS&version=1.0.0&request=DescribeProcess&Identifier',
      400,
      'MissingParameterValue',
      'identifier',
      /identifier/,
    ],
    [`${EXECUTE}&identifier=Text`, 400, 'InvalidParameterValue', 'identifier', /no process "Text"/],
    [`${EXECUTE}&identifier=broken`, 400, 'InvalidParameterValue', 'identifier', /fault in broken\.json: imageId/],
    [`${EXECUTE}&identifier=report`, 400, 'MissingParameterValue', 'n', /required/],
    [typed('nope%01=1'), 400, 'InvalidParameterValue', 'nope\ufffd', /It has: area, count/],
    [typed('count=9'), 400, 'InvalidParameterValue', 'count', /from 1 to 5/],
    [typed('count=1.5'), 400, 'InvalidParameterValue', 'count', /integer/],
    [typed('count=1;count=2'), 400, 'InvalidParameterValue', 'count', /at most 1/],
    [typed('depth=1@uom=ft'), 400, 'InvalidParameterValue', 'depth', /is in m/],
    [typed('kind=c'), 400, 'InvalidParameterValue', 'kind', /one of "a", "b"/],
    [typed('name=--help'), 400, 'InvalidParameterValue', 'name', /allowLeadingDash/],
    [typed('name=a%00b'), 400, 'InvalidParameterValue', 'name', /NUL/],
    [typed(`name=${'x'.repeat(131_072)}`), 400, 'FileSizeExceeded', 'name', /128 KiB \(--max-argument\)/],
    [typed('area=1,2,3,4,EPSG:3857'), 400, 'InvalidParameterValue', 'area', /CRS EPSG:4326/],
    [`${typed('')}&ResponseDocument=nope`, 400, 'InvalidParameterValue', 'nope', /no output/],
    [`${typed('')}&status=true`, 400, 'InvalidParameterValue', 'status', /storeExecuteResponse/],
    [
      `${typed('')}&RawDataOutput=out&storeExecuteResponse=true`,
      400,
      'InvalidParameterValue',
      'RawDataOutput',
      /combined/,
    ],
    [
      `${EXECUTE}&identifier=json&DataInputs=in=1@mimeType=image/png`,
      400,
      'InvalidParameterValue',
      'in',
      /On offer: application\/json/,
    ],
    [
      `${EXECUTE}&identifier=json&DataInputs=in=1;rest`,
      400,
      'InvalidParameterValue',
      'DataInputs',
      /^(?!.*rest).*after "in"/,
    ],
    [
      `${EXECUTE}&identifier=json&DataInputs=in=1@rest=2`,
      400,
      'InvalidParameterValue',
      'DataInputs',
      /^(?!.*rest).*on "in"/,
    ],
    [`${EXECUTE}&identifier=json&DataInputs=in={`, 400, 'InvalidParameterValue', 'in', /not JSON/],
  ])('by URL, case %#', async (query, status, code, locator, text) => {
    expect((await server.get(query)).exception).toEqual({ status, code, locator, text: expect.stringMatching(text) });
  });

  test.each([
    ['', 400, 'InvalidParameterValue', /not well-formed/],
    [`<wps:getcapabilities ${WPS1}/>`, 501, 'OperationNotSupported', /no operation/],
    [v1.execute('text', [v1.complex('in', 'a < b & c')]), 400, 'InvalidParameterValue', /not well-formed XML: line 1/],
    [v1.execute('text', [v1.complex('in', 'a <b/>')]), 400, 'InvalidParameterValue', /mixes text and elements/],
    [
      v1.execute('bytes', [v1.complex('in', 'a*b', 'encoding="base64"')]),
      400,
      'InvalidParameterValue',
      /not base64: it holds "\*"/,
    ],
    [`<!DOCTYPE a [<!ENTITY e "x">]>${v1.execute('text')}`, 400, 'InvalidParameterValue', /declares entities/],
    [
      v1.execute('xml', [v1.complex('in', '<a>'.repeat(300))]),
      400,
      'InvalidParameterValue',
      /256 levels \(--max-depth\)/,
    ],
    [v1.execute('text', [v1.literal('in', 'x'.repeat(2 ** 21))]), 400, 'FileSizeExceeded', /1 MiB \(--max-request\)/],
  ])('by POST, case %#', async (body, status, code, text) => {
    const answer = await call(`${server.url}/wps?service=WPS&request=GetCapabilities`, { method: 'POST', body });
    expect(answer.exception).toMatchObject({ status, code, text: expect.stringMatching(text) });
    expect(answer.text).toContain('<ows:ExceptionReport');
  });
});

test('pages on this machine may call, and others only by a setting', async () => {
  const preflight = (origin) =>
    server.get('', { method: 'OPTIONS', headers: { origin, 'access-control-request-headers': 'content-type' } });
  expect((await preflight('http://localhost:4200')).headers.get('access-control-allow-origin')).toBe(
    'http://localhost:4200',
  );
  expect((await preflight('https://example.org')).headers.get('access-control-allow-origin')).toBeNull();
});
