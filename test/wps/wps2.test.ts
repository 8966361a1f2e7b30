import { beforeAll, describe, expect, test } from 'vitest';
import { jobRequest, v2, WPS2 } from '../support/requests.js';
import { SAMPLES } from '../support/sample-processes.js';
import { call, startServer } from '../support/server.js';
import { Xml } from '../support/xml.js';

const KVP = 'service=WPS&version=2.0.0';
let server;
beforeAll(async () => {
  server = await startServer(SAMPLES, { args: ['--status-wait', '5'] });
});

test('GetCapabilities takes the version from the URL or the namespace', async () => {
  const posted = await server.post(`<wps:GetCapabilities ${WPS2.replace(' version="2.0.0"', '')}/>`);
  expect(posted.xml.all('ProcessSummary')).toHaveLength(SAMPLES.length);
  expect(posted.xml.all('Operation/@name')).toContain('Dismiss');
  expect((await server.get(`${KVP}&request=GetCapabilities`)).text).toBe(posted.text);
  expect((await server.get('service=WPS&version=3.0.0&request=GetCapabilities')).status).toBe(400);
});

test('DescribeProcess gives each process once, with ranges and keywords', async () => {
  expect((await server.get(`${KVP}&request=DescribeProcess&Identifier=ALL,text`)).xml.all('Process')).toHaveLength(
    SAMPLES.length,
  );
  const { xml } = await server.post(
    `<wps:DescribeProcess ${WPS2}><ows:Identifier>typed</ows:Identifier></wps:DescribeProcess>`,
  );
  expect([xml.all('MinimumValue'), xml.all('MaximumValue'), xml.all('Keyword')]).toEqual([['1', '0'], ['5'], ['demo']]);
  expect([xml.one('@processVersion'), xml.one('SupportedCRS'), xml.all('DataType').at(-1)]).toEqual([
    '2.1.0',
    'EPSG:4326',
    'string',
  ]);
});

describe('Execute', () => {
  test('takes literals bare or wrapped, and boxes as XML or as JSON', async () => {
    const corners = '<ows:LowerCorner>-33 -72</ows:LowerCorner><ows:UpperCorner>-32 -70</ows:UpperCorner>';
    for (const box of [
      `<ows:BoundingBox crs="EPSG:4326">${corners}</ows:BoundingBox>`,
      '{"lllon":-72,"lllat":-33,"urlon":-70,"urlat":-32}',
    ]) {
      const wrapped = v2.data(
        'depth',
        '\n <wps:LiteralValue dataType="xs:int">7</wps:LiteralValue>\n',
        'mimeType="text/xml"',
      );
      const { xml } = await server.post(
        v2.execute('typed', [v2.data('area', box), v2.data('count', ' 2 '), wrapped, v2.data('name', '"q"')]),
      );
      expect(xml.one('LiteralValue')).toBe('[-72][-70][-33][-32][2][--depth][7]["q"]');
    }
  });

  test('wraps a literal output unless another media type than XML is asked for', async () => {
    const outputs = ['', 'mimeType="text/plain"', 'mimeType="string"', 'transmission="reference"'].map((more) =>
      v2.output('out', more),
    );
    const { xml } = await server.post(v2.execute('text', [v2.literal('in', 'hi'), ...outputs]));
    expect([xml.all('Data'), xml.all('Data/LiteralValue')]).toEqual([['hi', 'hi', 'hi'], ['hi']]);
    expect((await call(xml.one('Reference/@href'))).text).toBe('hi');
    expect((await server.post(v2.raw('text', [v2.literal('in', 'hi'), outputs[0]]))).xml.root).toBe('LiteralValue');
    expect((await server.post(v2.raw('text', [v2.literal('in', 'hi'), outputs[1]]))).text).toBe('hi');
  });

  test('returns complex data and boxes, raw and in a document', async () => {
    const raw = await server.post(v2.raw('xml', [v2.data('in', '<testElement>hello</testElement>'), v2.output('out')]));
    expect([raw.headers.get('content-type'), new Xml(raw.text).one('testElement')]).toEqual(['text/xml', 'hello']);
    expect((await server.post(v2.execute('box', [v2.data('in', '1,2,3,4')]))).xml.one('BoundingBox/UpperCorner')).toBe(
      '3 4',
    );
  });

  test('stays valid when no optional output was produced', async () => {
    expect((await server.post(v2.execute('nothing', [v2.output('out')]))).xml.all('Output/Data')).toEqual(['']);
  });

  test('async gives a new job whose result can be had without polling, in the form that was asked for', async () => {
    const request = (response) =>
      v2.execute('report', [v2.literal('n', 2), v2.output('copy')], { mode: 'async', response });
    const first = await server.submit(request('document'));
    const { xml } = await server.post(jobRequest('GetResult', first));
    expect([xml.one('JobID'), xml.one('Data')]).toEqual([first, '{"a":"x<y"}']);
    expect(Date.parse(xml.one('ExpirationDate')) - Date.now()).toBeGreaterThan(6.9 * 86_400_000);

    const second = await server.submit(request('raw'));
    expect((await server.get(`${KVP}&request=GetStatus&jobId=${second}`)).xml.one('Status')).toBe('Succeeded');
    expect((await server.get(`${KVP}&request=GetResult&JOBID=${second}`)).text).toBe('{"a":"x<y"}');
  });

  test('auto gives the result of a quick job and the status of a slow one, which Dismiss stops', async () => {
    expect((await server.post(v2.execute('text', [v2.literal('in', 'hi')], { mode: 'auto' }))).xml.root).toBe('Result');
    const { xml } = await server.post(v2.execute('waiting', [], { mode: 'auto' }));
    const job = xml.one('JobID');
    expect([xml.one('Status'), xml.one('PercentCompleted')]).toEqual(['Running', '40']);
    expect((await server.post(jobRequest('GetResult', job))).exception).toMatchObject({
      status: 400,
      code: 'ResultNotReady',
      locator: job,
    });

    expect(await server.containersOf(job)).toHaveLength(1);
    expect((await server.post(jobRequest('Dismiss', job))).xml.one('Status')).toBe('Dismissed');
    expect(await server.containersOf(job)).toEqual([]);
    expect(await server.statusOf(job)).toBe('NoSuchJob');
  });

  test("Dismiss frees a finished job's results", async () => {
    const job = await server.submit(v2.async('report', [v2.literal('n', 2), v2.output('b')]));
    const href = (await server.resultOf(job)).xml.one('Reference/@href');
    expect((await call(href)).status).toBe(200);
    await server.get(`${KVP}&request=Dismiss&jobId=${job}`);
    expect((await call(href)).status).toBe(404);
  });

  test('a failed job says why in its result', async () => {
    const job = await server.submit(v2.async('failing'));
    expect((await server.resultOf(job)).exception).toMatchObject({
      status: 500,
      text: expect.stringContaining('it <broke>'),
    });
    expect(await server.statusOf(job)).toBe('Failed');
  });
});

test.each([
  [v2.execute('nope'), 'NoSuchProcess', 'nope'],
  [v2.execute('text', [], { mode: 'later' }), 'NoSuchMode', 'later'],
  [v2.execute('text', [], { response: 'poem' }), 'InvalidParameterValue', 'response'],
  [v2.execute('text'), 'MissingParameterValue', 'in'],
  [v2.execute('typed', [v2.literal('nope', 1)]), 'NoSuchInput', 'nope'],
  [v2.execute('typed', [v2.output('nope')]), 'NoSuchOutput', 'nope'],
  [v2.async('typed', [v2.literal('count', 'many')]), 'InvalidParameterValue', 'count'],
  [v2.execute('typed', [v2.literal('count', 1), v2.literal('count', 2)]), 'TooManyInputs', 'count'],
  [v2.raw('report', [v2.literal('n', 1), v2.output('r'), v2.output('b')]), 'TooManyOutputs', 'r, b'],
  [v2.execute('json', [v2.data('in', '1'), v2.output('out', 'mimeType="application/WMS"')]), 'NoSuchFormat', 'out'],
  [v2.execute('geojson', [v2.data('in', '{"type":"Circle"}')]), 'WrongInputData', 'in'],
  [v2.execute('json', [v2.reference('in', 'file:///data.json')]), 'DataNotAccessible', 'in'],
  [v2.execute('typed', Array(10_001).fill(v2.literal('name', 'a'))), 'SizeExceeded', undefined],
  [jobRequest('GetStatus', 'nope'), 'NoSuchJob', 'nope'],
  [jobRequest('Dismiss', 'nope'), 'NoSuchJob', 'nope'],
  [jobRequest('GetResult', ''), 'MissingParameterValue', 'JobID'],
])('a faulty request, case %#, gets its own exception', async (body, code, locator) => {
  const { exception, text } = await server.post(body);
  expect(exception).toMatchObject({ status: 400, code, locator });
  expect(text).toContain('xmlns:ows="http://www.opengis.net/ows/2.0"');
});

test('Execute by URL is not part of 2.0', async () => {
  expect((await server.get(`${KVP}&request=Execute&identifier=text`)).exception).toMatchObject({
    status: 501,
    locator: 'Execute',
  });
});
