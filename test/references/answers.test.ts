import { beforeAll, describe, expect, test } from 'vitest';
import { startOrigin } from '../support/origin.js';
import { ANY_FILE, answer, CSV, NETCDF, receiver } from '../support/receiver.js';

let [origin, get] = [];
beforeAll(async () => {
  origin = await startOrigin();
  ({ get } = receiver([origin.host]));
});

function fetched(input, route, more = {}) {
  origin.routes['/it'] = route;
  return get(input, `${origin.url}/it`, more);
}
const typed = (type, body) => answer(200, { 'content-type': type }, body);

const OWS =
  '<?xml version="1.0"?><ows:ExceptionReport xmlns:ows="http://www.opengis.net/ows/1.1"><ows:Exception exceptionCode="InvalidParameterValue"><ows:ExceptionText>No layer &quot;x&quot;</ows:ExceptionText></ows:Exception></ows:ExceptionReport>';
const LOGIN = '<!DOCTYPE html><html><head><style>p{}</style><title>Sign in</title></head><body>Password</body></html>';
const NOT_DATA = [
  ['an OWS exception', typed('text/xml', OWS), /error report: "InvalidParameterValue: No layer "x""/],
  ['one in UTF-16', typed('text/csv', Buffer.from(`\ufeff${OWS}`, 'utf16le')), /No layer/],
  [
    'a WMS exception',
    '<ServiceExceptionReport><ServiceException><![CDATA[a < b]]></ServiceException></ServiceExceptionReport>',
    /"a < b"/,
  ],
  ['an S3 error', '<Error><Code>AccessDenied</Code><Message>Expired</Message></Error>', /AccessDenied Expired/],
  ['a SOAP fault', '<s:Envelope xmlns:s="s"><s:Body><s:Fault>Broken</s:Fault></s:Body></s:Envelope>', /Broken/],
  ['an OGC API error', '{"code":"NoApplicableCode","description":"No database"}', /error report.*No database/],
  ['a problem', typed('application/problem+json', '{"title":"Too wide","bbox":1}'), /Too wide/],
  ['an ArcGIS error', '{"error":{"code":499,"message":"Token Required","details":[]}}', /Token Required/],
  ['a GeoServer error', '{"version":"2.0.0","exceptions":[{"code":"x","text":"Unknown type"}]}', /Unknown type/],
  ['a login page', typed('text/html', LOGIN), /web page: "Sign in Password"/],
  ['a page under a wrong type', typed('application/octet-stream', LOGIN), /web page/],
  ['a scrap of HTML', typed('text/html', '<br /><b>Fatal error</b>'), /Fatal error/],
  [
    'a page that starts with a comment',
    typed('text/html', '<!-- a --><head><title>Sign in</title>'),
    /page: "Sign in"/,
  ],
  ["PHP's table of errors", typed('text/html', '<font size="1"><table><td>Warning</td></table></font>'), /Warning/],
  [
    'an exception with a DTD of its own',
    '<!DOCTYPE ServiceExceptionReport [<!ELEMENT a EMPTY>] ><ServiceExceptionReport>Bad</ServiceExceptionReport>',
    /report: "Bad"/,
  ],
  ['202', answer(202, {}, 'Being prepared'), /not ready yet: "Being prepared"/],
  ["a job's status", '{"jobID":"1","status":"running","progress":4}', /status of a job/],
  [
    "a WPS job's status",
    '<ExecuteResponse xmlns="http://www.opengis.net/wps/1.0.0"><Status><ProcessAccepted/></Status></ExecuteResponse>',
    /status of a job/,
  ],
  ['204', answer(204), /204 with no data/],
  ['an empty 200', '', /200 with no data/],
  ['206', answer(206, { 'content-range': 'bytes 0-2/9' }, 'a,b'), /only a part/],
];

describe.each(NOT_DATA)('%s', (_name, route, reason) => {
  test('fails every input that says what it takes', async () => {
    for (const input of [CSV, NETCDF, ...['geojson', 'geotiff', 'json', 'xml', 'string'].map((type) => ({ type }))])
      await expect(fetched(input, route)).rejects.toMatchObject({
        code: 'dataNotAccessible',
        message: expect.stringMatching(reason),
      });
  });
  test('reaches a file without a mimeType, with a message', async () => {
    expect((await fetched(ANY_FILE, route)).notes).toEqual([expect.stringMatching(reason)]);
  });
});

test.each([
  [NETCDF, 'Please try later', /text, not application\/x-netcdf: "Please try later"/],
  [CSV, '{"rows":"none"}', /JSON, not text\/csv/],
  [CSV, '[{"message":"Invalid value"}]', /JSON, not text\/csv/],
  [CSV, '<error>Bad key</error>', /XML, not text\/csv: "Bad key"/],
  [CSV, '\r\n', /nothing but white space/],
  [CSV, answer(400, {}, OWS), /HTTP 400: "InvalidParameterValue: No layer/],
  [ANY_FILE, answer(200, { 'content-encoding': 'zstd' }, 'x'), /Content-Encoding "zstd"/],
])('%j refuses another kind of answer', async (input, route, reason) => {
  await expect(fetched(input, route)).rejects.toThrow(reason);
});

test.each([
  [CSV, 'text/html', 'error,code\n1,404\n'],
  [CSV, 'text/csv', '<LOD,[mg],{n}\n1,2,3\n'],
  [{ type: 'xml' }, 'text/xml', '<table><row/></table>'],
  [NETCDF, 'text/plain', 'CDF\x01\0\0'],
  [{ type: 'file', mimeType: 'text/html' }, 'text/html', LOGIN],
  [{ type: 'file', mimeType: 'application/x-fasta' }, 'text/plain', '>a\nACGT\n'],
  [{ type: 'xml' }, 'application/xhtml+xml', '<html/>'],
  [{ type: 'xml' }, 'text/xml', '<title>A book</title>'],
  ...[
    '{"error":0.03}',
    '{"code":"DE","description":"Germany"}',
    '{"errors":[0.1]}',
    '{"error":"large","n":3}',
    '{"type":"errorbar"}',
    '{"type":"pump","status":"running"}',
  ].map((json) => [{ type: 'json' }, 'application/json', json]),
])('%j takes data that only resembles an error: %s %j', async (input, type, body) => {
  expect(await fetched(input, typed(type, body))).toMatchObject({ text: body, notes: [] });
});

test('a range is the data if it is everything, or if the caller asked for it', async () => {
  expect((await fetched(CSV, answer(206, { 'content-range': 'bytes 0-2/3' }, 'a,b'))).text).toBe('a,b');
  const part = answer(206, { 'content-range': 'bytes 0-2/9' }, 'a,b');
  expect((await fetched(CSV, part, { headers: [['Range', 'bytes=0-2']] })).text).toBe('a,b');
});

test("the answer's CRS and file name are passed on", async () => {
  const crs = 'http://www.opengis.net/def/crs/EPSG/0/25832';
  const headers = { 'content-crs': `<${crs}>`, 'content-disposition': "attachment; filename*=UTF-8''%C3%A4.nc" };
  expect(await fetched(ANY_FILE, answer(200, headers, 'x'))).toMatchObject({ crs, fileName: 'ä.nc' });
});

test('markup in an href is refused with what to send', async () => {
  await expect(get(CSV, '<wfs:GetFeature/>')).rejects.toThrow(/must be a URL; send a document as the value/);
});

describe('a multipart answer', () => {
  // Larger than a chunk, and with what is nearly a boundary.
  const tiff = Buffer.concat([Buffer.from('II*\0\r\n--wcsx\r\n'), Buffer.alloc(1_500_000, 0xfe), Buffer.from('\r')]);
  const GML = ['Content-Type: application/gml+xml', '<coverage/>'];
  const TIFF = ['Content-Type: image/tiff', tiff];
  function multipart(parts, { end = '\r\n', type = 'multipart/related; boundary="wcs"', last = '--wcs--' } = {}) {
    const pieces = parts.flatMap(([headers, body]) => [`--wcs${end}${headers}${end}${end}`, body, end]);
    return typed(type, Buffer.concat([...pieces, last].map((piece) => Buffer.from(piece))));
  }

  test.each([
    ['as WCS sends it', multipart([GML, TIFF])],
    ['with bare line feeds', multipart([GML, TIFF], { end: '\n' })],
    ['with no boundary in its type', multipart([TIFF, GML], { type: 'multipart/mixed' })],
    [
      'in base64',
      multipart([GML, ['Content-Type: image/x-geotiff\r\nContent-Transfer-Encoding: base64', tiff.toString('base64')]]),
    ],
  ])('gives its TIFF %s', async (_name, route) => {
    origin.routes['/it'] = route;
    const { bytes, notes } = await receiver([origin.host]).get({ type: 'geotiff' }, `${origin.url}/it`);
    expect([bytes.equals(tiff), notes]).toEqual([true, [expect.stringMatching(/not the rest/)]]);
  });

  test.each([
    [multipart([GML, TIFF, TIFF]), /3 parts.*exactly one/],
    [multipart([GML, TIFF], { last: '' }), /broke off/],
    [multipart([['Content-Type: text/xml', OWS]]), /No layer/],
  ])('fails if it has no single whole TIFF', async (route, reason) => {
    await expect(fetched({ type: 'geotiff' }, route)).rejects.toThrow(reason);
  });

  test('stays whole for a file without a mimeType', async () => {
    expect(await fetched(ANY_FILE, multipart([GML]))).toMatchObject({
      text: expect.stringMatching(/^--wcs/),
      notes: [expect.stringMatching(/multipart/)],
    });
  });
});
