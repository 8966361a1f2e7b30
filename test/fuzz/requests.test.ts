import fc from 'fast-check';
import { expect, vi } from 'vitest';
import { resolveSettings } from '../../src/app/settings.js';
import { MemoryBlob } from '../../src/blob/blob.js';
import { Scratch } from '../../src/blob/scratch.js';
import { NestedReader } from '../../src/chains/read-nested.js';
import { DataError } from '../../src/common/errors.js';
import { knownInputs } from '../../src/execution/json/read-inputs.js';
import { partsOf } from '../../src/formats/multipart.js';
import { readDefinition } from '../../src/process/load.js';
import { operationOf, readMapRequest } from '../../src/protocols/maps/read-request.js';
import { intervalOf, limitOf, parametersOf } from '../../src/protocols/ogcapi/paging.js';
import { readExecute } from '../../src/protocols/ogcapi/read-execute.js';
import { readForm } from '../../src/protocols/ogcapi/read-form.js';
import { readQuery } from '../../src/protocols/ogcapi/read-query.js';
import { Query } from '../../src/protocols/query.js';
import { JsonBinding } from '../../src/protocols/rasc/json-binding.js';
import { ProtobufBinding } from '../../src/protocols/rasc/protobuf-binding.js';
import { BOX_EDGES } from '../../src/protocols/soap/names.js';
import { CallReader } from '../../src/protocols/soap/read-call.js';
import { RequestParser } from '../../src/protocols/wps/parse.js';
import { wps1 } from '../../src/protocols/wps1/dialect.js';
import { wps2 } from '../../src/protocols/wps2/dialect.js';
import { receiveBlob, sendBlob } from '../../src/subprocess/messages.js';
import { cut, cuts, editedBytes, editedJson, editedText, editedXml, textOf } from '../support/arbitraries.js';
import { argument, fileInput, program } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { blobInPieces, property, readsOrRefuses } from '../support/properties.js';

const settings = resolveSettings([]);
const folder = temporaryFolder();
/** One for each request, since a shared one soon moves its blobs to files. */
const newScratch = () => new Scratch(folder);
const input = [
  argument('s', 'string', { maxOccurs: 3 }),
  argument('n', 'int'),
  argument('box', 'bbox'),
  fileInput('j', 'json', 'j'),
  fileInput('f', 'file', 'f'),
];
const { definition } = readDefinition(program('p', ['true'], { input }), 'p.json');

vi.mock('../../src/protocols/http/exchange.js', () => ({ findProcess: () => definition }));

const queryValue = textOf([...'aü🌍 +%&=?,;[', '%41'], 5);
const rawQuery = textOf(['a', 'b', '=', '=', '&', '+', '%', '%4', '%41', '%C3%BC', '%ff', '%2B', '?'], 12).map(
  (text) => `a=${text}`,
);
property(
  'a query is read as URL reads it',
  [rawQuery],
  (text) => {
    const [url, { searchParams }] = [`/?${text}`, new URL(`http://a/?${text}`)];
    const values = [...searchParams].filter(([key, value]) => /^\??a$/i.test(key) && value);
    expect(new Query(url).get('A')).toBe(values.at(-1)?.[1].trim() || undefined);
    expect([...parametersOf({ request: { url } })]).toEqual([...searchParams]);
  },
  { examples: [['a=?']] },
);

readsOrRefuses('paging gives numbers', [editedText(['limit=10&datetime=2020-01-01T00:00:00Z/..'])], (text) => {
  const parameters = new URLSearchParams(text);
  for (const number of [limitOf(parameters, 1), ...intervalOf(parameters)])
    expect(Number.isInteger(number ?? 0)).toBe(true);
});

const content = textOf(['a', '\r', '\n', '--', '\xff', '\r\n--#x', '\r\n--', '\r\n\r\n'], 6);
property(
  'a form has the parts that FormData was given, wherever it is cut',
  [fc.array(content, { minLength: 1, maxLength: 3 }), cuts],
  async (texts, places) => {
    const form = new FormData();
    for (const text of texts) form.append('a', new Blob([Buffer.from(text, 'latin1')]));
    const response = new Response(form);
    const type = response.headers.get('content-type');
    const nearMiss = (text) => text.replaceAll('#', type.split('=')[1]);
    const body = nearMiss(Buffer.from(await response.arrayBuffer()).toString('latin1'));
    const parts = await partsOf(blobInPieces(Buffer.from(body, 'latin1'), places), type, 'body', 99);
    expect(parts.map(({ start, end }) => body.slice(start, end))).toEqual(texts.map(nearMiss));
  },
  { share: 0.25 },
);

const names = textOf([...'aü🌍 ";=\\\'.'], 5, 1);
property(
  "a form's inputs have the names that FormData was given",
  [names, names],
  async (name, fileName) => {
    const form = new FormData();
    form.append(name, new Blob(['a']), fileName);
    const response = new Response(form);
    const exchange = {
      request: { headers: Object.fromEntries(response.headers) },
      scratch: newScratch(),
      services: { settings },
    };
    const { request } = await readForm(exchange, 'p', new MemoryBlob(Buffer.from(await response.arrayBuffer())));
    expect(request.inputs.map(({ id }) => id)).toEqual([name]);
  },
  { share: 0.25 },
);

const MULTIPART = '--b\r\nContent-Type: text/csv\r\n\r\none\r\n--b \n\n\n--b--\r\n';
readsOrRefuses(
  'the parts of a damaged body lie in it in order',
  [editedText([MULTIPART], ['\r\n--b\r\n']), fc.oneof(fc.constant('a/b'), editedText(['a/b; boundary="b"']))],
  async (text, type) => {
    const blob = new MemoryBlob(text);
    const places = [0, ...(await partsOf(blob, type, 'body', 9)).flatMap(({ start, end }) => [start, end]), blob.size];
    expect(places).toEqual(places.toSorted((a, b) => a - b));
  },
);

const read = async (json, inputs) => {
  const call = await readExecute({ body: await sendBlob(json), inputs, maxDepth: 64, maxValues: 99, folder: '' });
  return {
    ...call,
    inputs: call.inputs.map(({ id, value }) => ({
      id,
      value: { ...value, blob: value.blob && receiveBlob(value.blob) },
    })),
  };
};

property(
  'an execution by GET has the values that URLSearchParams wrote',
  [fc.array(queryValue, { minLength: 1, maxLength: 3 })],
  async (values) => {
    const { body } = readQuery(definition, `/?${new URLSearchParams(values.map((value) => ['s', value]))}`);
    expect([JSON.parse(await body.bytes()).inputs.s].flat()).toEqual(values);
  },
);

const GET =
  '/?s=a,b&n=1&box=1,2,3,4&box[crs]=EPSG:4326&j={"a":1}&f[href]=http://a/b&f[type]=text/csv&out[include]=true&response[f]=json';
readsOrRefuses(
  'an execution by GET becomes JSON',
  [editedText([GET], ['value', 'encoding', '%ff', '{}', '[1]'])],
  async (url) => {
    const { body } = readQuery(definition, url);
    JSON.parse(await body.bytes());
    await read(body, knownInputs(definition));
  },
);

const EXECUTE = {
  inputs: {
    s: [
      'a',
      { value: 'b', mediaType: 'text/plain' },
      { process: 'https://example.org/processes/a', inputs: { a: { process: 'b' } } },
    ],
    n: { process: './p', inputs: { n: 1 }, outputs: { out: {} } },
    box: { bbox: [1, 2, 3, 4], crs: 'EPSG:4326' },
    j: { collection: 'https://example.org/collections/a' },
    f: { href: 'https://example.org/a', type: 'text/csv', headers: { a: 'b' } },
  },
  outputs: { out: { format: { mediaType: 'text/plain' }, transmissionMode: 'value' } },
  response: 'raw',
  subscriber: { successUri: 'https://example.org/a' },
};
readsOrRefuses(
  'an execution in JSON is read with all that is nested in it',
  [editedJson([EXECUTE], ['value', 'href', 'process', 'bbox', 'encoding', 'filter'])],
  async (text) => {
    const find = (name) => (name === 'p' ? definition : Promise.reject(new DataError('there is no such process')));
    const { inputs } = await read(new MemoryBlob(text), knownInputs(definition));
    for (const { value } of await new NestedReader({ baseUrls: [], limits: settings, find, read }).inputs(inputs))
      expect(['inline', 'reference', 'bbox', 'process']).toContain(value.kind);
  },
);

const WMS =
  '/?REQUEST=GetFeatureInfo&VERSION=1.3.0&CRS=EPSG:4326&BBOX=1,2.5,3,4&WIDTH=20&HEIGHT=10&I=1&J=2&QUERY_LAYERS=a&FEATURE_COUNT=2';
const MAP = `${WMS.replace('FeatureInfo', 'Map')}&LAYERS=a&FORMAT=image/png&BGCOLOR=0x00ff00&TRANSPARENT=true&STYLES=default`;
readsOrRefuses(
  'MapServer gets only plain words and finite numbers',
  [editedText([WMS, MAP], ['%0A', '%26', '1.1.1'])],
  (url) => {
    const query = new Query(url);
    for (const value of Object.values(readMapRequest(operationOf(query), query, [{ name: 'a' }]).parameters))
      expect(value).toMatch(/^(?!.*(NaN|Infinity))[\w.,:/+-]*$/);
  },
);

const parserFor = (url = '') => new RequestParser([wps1, wps2], new Query(url));
const KVP =
  '/?service=WPS&version=1.0.0&request=Execute&identifier=p&DataInputs=n=1@uom=m;f=@xlink:href=http%3A%2F%2Fa@mimeType=text/csv&ResponseDocument=out@asReference=true&status=false';
readsOrRefuses('a WPS request by GET is read', [editedText([KVP], ['%3B', '%40', '%25', ']'])], (url) =>
  parserFor(url).fromQuery(),
);

const BOX = '<o:LowerCorner>1 2</o:LowerCorner><o:UpperCorner>3 4</o:UpperCorner>';
const id = (name) => `<o:Identifier>${name}</o:Identifier>`;
const WPS = [
  `<Execute xmlns="http://www.opengis.net/wps/1.0.0" xmlns:o="http://www.opengis.net/ows/1.1" service="WPS" version="1.0.0">${id('p')}<DataInputs>
<Input>${id('n')}<Data><LiteralData uom="m">1 ü</LiteralData></Data></Input><Input>${id('box')}<Data><BoundingBoxData crs="EPSG:4326">${BOX}</BoundingBoxData></Data></Input>
<Input>${id('x')}<Data><ComplexData mimeType="text/xml"> <o:a b="c">d &amp; <e/></o:a></ComplexData></Data></Input>
<Input>${id('f')}<Reference href="http://a" method="POST"><Header key="a" value="b"/><Body>c</Body></Reference></Input></DataInputs>
<ResponseForm><ResponseDocument status="false"><Output asReference="true">${id('out')}</Output></ResponseDocument></ResponseForm></Execute>`,
  `<Execute xmlns="http://www.opengis.net/wps/2.0" xmlns:o="http://www.opengis.net/ows/2.0" mode="sync" response="raw">${id('p')}
<Input id="n"><Data><LiteralValue>1</LiteralValue></Data></Input><Input id="box"><Data><o:BoundingBox>${BOX}</o:BoundingBox></Data></Input>
<Input id="x"><Data encoding="base64"> <![CDATA[QQ==]]> </Data></Input><Input id="f"><Reference href="http://a"><BodyReference href="http://b"/></Reference></Input>
<Output id="out" transmission="value"/></Execute>`,
];
const SOAP = `<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/" xmlns:o="urn:o"><e:Header><a mustUnderstand="0"/></e:Header>
<e:Body><p><s><item>a ü</item><item>b</item></s><n nil="false">1</n><box>${BOX_EDGES.map((edge) => `<${edge}>1</${edge}>`).join('')}</box><j>data:,%7B}</j><f>http://a/b</f></p></e:Body></e:Envelope>`;
const readSoap = (chunks) =>
  new CallReader(
    { scratch: newScratch(), services: { settings }, request: { headers: {} }, body: () => chunks },
    () => definition,
  )
    .read()
    .then(({ inputs }) => inputs);

for (const [name, samples, readXml] of [
  ['WPS', WPS, (chunks) => parserFor().fromBody(chunks, undefined, newScratch(), settings)],
  ['SOAP', [SOAP], readSoap],
])
  readsOrRefuses(
    `a ${name} request is read the same wherever it is cut`,
    [editedXml(samples), cuts],
    async (text, places) => {
      // Decoding waits for its first kilobyte.
      const chunks = (each) => [Buffer.alloc(1024, ' '), ...cut(Buffer.from(text), each)];
      const whole = JSON.stringify(await readXml(chunks([])));
      await expect(readXml(chunks(places)).then(JSON.stringify)).resolves.toBe(whole);
    },
    { share: 0.5 },
  );

for (const [name, Binding, bodies] of [
  ['JSON', JsonBinding, editedJson([{ id: 1, method: 'analyze', params: ['a', ['b']] }]).map(Buffer.from)],
  [
    'Protocol Buffers',
    ProtobufBinding,
    editedBytes([Buffer.from('\x09a.analyze\x0a\x01a\x12\x03one\x12\x09two three')]),
  ],
])
  readsOrRefuses(`a RaSC call in ${name} has a method and parameters`, [bodies], (body) => {
    expect(new Binding().read(body, settings)).toEqual({ method: expect.any(String), params: expect.any(Array) });
  });
