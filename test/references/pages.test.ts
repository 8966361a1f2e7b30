import { beforeAll, describe, expect, test } from 'vitest';
import { startOrigin } from '../support/origin.js';
import { ANY_FILE, answer, CSV, receiver } from '../support/receiver.js';

const VECTOR = { type: 'geojson' };
let [origin, other, forbidden, get] = [];
beforeAll(async () => {
  [origin, other, forbidden] = await Promise.all([startOrigin(), startOrigin(), startOrigin()]);
  ({ get } = receiver([origin.host, other.host]));
});

/** Serves /1, /2 and so on, and fetches the first. */
function fetched(pages, { input = VECTOR, query = '', ...more } = {}) {
  for (const [index, page] of pages.entries()) origin.routes[`/${index + 1}`] = page;
  return get(input, `${origin.url}/1${query}`, more);
}

const feature = (id) =>
  `{"type":"Feature","id":${id},"geometry":null,"properties":{"n":9900000000000000001,"x":1.50,"s":"ł]}\\"\\\\"}}`;
const collection = (ids, rest = '') => `{"type":"FeatureCollection","features":[${ids.map(feature)}]${rest}}`;
const next = (href) =>
  `,"links":[{"rel":"self","href":"x"},{"rel":"next","type":"application/geo+json","href":"${href}"}]`;

describe('GeoJSON', () => {
  test('pages are joined, and each feature keeps its text', async () => {
    const { text, notes } = await fetched([
      collection([1, 2], `,"numberMatched":4,"numberReturned":2,"bbox":[0,0,1,1]${next('2')}`),
      answer(200, { link: '</1>; rel="prev", </3?a=1,2>; rel="next"' }, collection([3])),
      collection([4], ',"next":"/4"'),
      collection([]),
    ]);
    expect(text).toBe(collection([1, 2, 3, 4], ',"numberMatched":4,"numberReturned":4'));
    expect(notes).toEqual([expect.stringMatching(/4 pages with 4 features/)]);
  });

  test('large pages are joined', async () => {
    const ids = Array.from({ length: 24_000 }, (_, id) => id);
    const { text } = await fetched([collection(ids.slice(0, 12_000), next('2')), collection(ids.slice(12_000))]);
    expect(text === collection(ids)).toBe(true);
  });

  test("ArcGIS's pages are fetched by offset", async () => {
    const route = (response, { url }) =>
      response.end(
        url.includes('resultOffset=2')
          ? collection([3])
          : collection([1, 2], ',"properties":{"exceededTransferLimit":true}'),
      );
    expect((await fetched([route], { query: '?f=geojson' })).text).toBe(collection([1, 2, 3]));
  });

  test('a whole collection, and a feature that links to its neighbour, stay as they are', async () => {
    for (const body of [` ${collection([1], ', "numberMatched": 1')}\n`, `{"type":"Feature"${next('2')}}`])
      expect(await fetched([body])).toMatchObject({ text: body, notes: [] });
  });

  test('a part that the request asks for is the data', async () => {
    const body = collection([1, 2], ',"totalFeatures":9');
    expect((await fetched([body], { query: '?maxFeatures=2' })).notes).toEqual([expect.stringMatching(/2 of 9/)]);
    expect((await fetched([body], { query: '?startIndex=7' })).notes).toEqual([]);
  });

  test.each(['limit', 'COUNT'])('%s is the size of a page where there is a next one', async (name) => {
    const { text, notes } = await fetched([collection([1, 2], next('2')), collection([3])], { query: `?${name}=2` });
    expect([text, notes]).toEqual([collection([1, 2, 3]), [expect.stringMatching(/2 is only the size of a page/)]]);
  });

  test('maxFeatures ends the paging', async () => {
    const pages = [collection([1], next('2')), collection([2], next('3')), collection([3])];
    expect((await fetched(pages, { query: '?maxFeatures=2' })).text).toBe(collection([1, 2]));
    expect(await fetched(pages, { query: '?maxFeatures=1' })).toMatchObject({
      text: pages[0],
      notes: [expect.stringMatching(/only 1 of the features, as its request asks/)],
    });
  });

  test.each([
    [feature(1), { link: '</2>; rel="next"' }],
    ['{"features":["age","height"],"totalFeatures":2}', {}],
    ['{"data":{"id":1},"links":{"next":"/2"}}', {}],
    ['{"data":[{"id":1}],"links":{"next":null}}', {}],
  ])('%s is no page', async (body, headers) => {
    const received = await fetched([answer(200, headers, body)], { input: { type: 'json' } });
    expect(received).toMatchObject({ text: body, notes: [] });
  });

  const first = collection([1], next('2'));
  test.each([
    [[collection([1], ',"numberMatched":5')], /only 1 of 5 features, and no link/],
    [[first, answer(404)], /for page 2, the server answered HTTP 404/],
    [[first, '{"code":"ServerError","description":"Cursor lost"}'], /page 2.*Cursor lost/],
    [[first, '{"a":1}'], /page 2 is not a feature collection/],
    [[first, collection([2]).slice(0, -9)], /breaks off/],
    [[first, collection([2], next('1'))], /page 3 repeats/],
    [
      [answer(200, { 'content-crs': '<a>' }, first), answer(200, { 'content-crs': '<b>' }, collection([2]))],
      /another CRS/,
    ],
    [[collection([1], ',"links":[{"rel":"next","href":"/2","method":"POST"}]')], /needs a POST/],
    [['{"data":[{"id":1}],"links":{"next":"/2"}}'], /one page of several/],
    [['{"results":[1],"next":"/2"}'], /one page of several/],
    [[collection([1], ',"totalFeatures":5')], /only 1 of 5/],
    [['{"value":[1],"@iot.nextLink":"/2"}'], /one page of several/],
  ])('a part is never taken for the whole: %#', async (pages, reason) => {
    await expect(fetched(pages)).rejects.toThrow(reason);
  });

  test('a page of CSV is an error', async () => {
    const page = answer(200, { link: '</2>; rel=next' }, 'a,b\n');
    await expect(fetched([page], { input: CSV })).rejects.toThrow(/one page of several/);
  });

  test('a file without a mimeType gets the first page, and a message', async () => {
    expect(await fetched([first], { input: ANY_FILE })).toMatchObject({
      text: first,
      notes: [expect.stringMatching(/one page of several/)],
    });
  });

  test('all pages count towards one size limit', async () => {
    let id = 0;
    origin.routes['/endless'] = (response) => response.end(collection([id++], next('endless')));
    const small = receiver([origin.host], { maxInput: 2000 });
    await expect(small.get(VECTOR, `${origin.url}/endless`)).rejects.toMatchObject({ code: 'sizeExceeded' });
  });

  test("pages keep to the address policy, and only the first origin gets the caller's headers", async () => {
    await expect(fetched([collection([1], next(`${forbidden.url}/2`))])).rejects.toThrow(/--allow-host/);
    other.routes['/3'] = collection([3]);
    await fetched([first, collection([2], next(`${other.url}/3`))], { headers: [['X-Key', 'k']] });
    const keyOf = ({ requests }) => requests.at(-1).headers['x-key'];
    expect([keyOf(origin), keyOf(other), forbidden.requests]).toEqual(['k', undefined, []]);
  });
});

describe('GML', () => {
  const member = (id) => `\r\n<wfs:member><a:p id='${id}'><a:x>1.50 é😀&amp;</a:x></a:p></wfs:member>`;
  const bounds = (lower, upper) =>
    `<wfs:boundedBy><Envelope srsName="EPSG:25832"><lowerCorner>${lower}</lowerCorner><upperCorner>${upper}</upperCorner></Envelope></wfs:boundedBy>`;
  const wfs = (attributes, ...content) =>
    `<?xml version="1.0" encoding="UTF-8"?>\n<wfs:FeatureCollection xmlns:wfs="w" xmlns:a="a" ${attributes}>${content.join('')}\n</wfs:FeatureCollection>\n`;

  test('pages are joined, with all namespaces and one envelope', async () => {
    const many = Array.from({ length: 20_000 }, (_, id) => member(id)).join('');
    const { text } = await fetched([
      wfs('numberMatched="20001" numberReturned="20000" next="2?a=1&amp;b=2"', bounds('1.0 5', '2 10'), many),
      wfs('xmlns:b="b" previous="1"', bounds('3 4', '9 9'), member('last')),
    ]);
    const whole = wfs(
      'numberMatched="20001" numberReturned="20001" xmlns:b="b"',
      bounds('1.0 4', '9 10'),
      many,
      member('last'),
    );
    expect([text.slice(0, 400), text === whole, origin.requests.at(-1).url]).toEqual([
      whole.slice(0, 400),
      true,
      '/2?a=1&b=2',
    ]);
  });

  test('a link in an element is followed', async () => {
    const { text } = await fetched([wfs('n="1"', '<a:link rel="next" href="2"/>', member(1)), wfs('', member(2))]);
    expect(text).toBe(wfs('n="1"', member(1), member(2)));
  });

  test('a whole collection stays as it is, even if it miscounts itself', async () => {
    const body = wfs('numberMatched="1" numberReturned="0"', member(1));
    expect(await fetched([body])).toMatchObject({ text: body, notes: [] });
  });

  test('each page is read in the charset that its answer states', async () => {
    const town = (id) => `<wfs:member><a:p id="${id}">Köln</a:p></wfs:member>`;
    const latin = (text) =>
      answer(200, { 'content-type': 'text/xml; charset=ISO-8859-1' }, Buffer.from(text.replace(/.*/, ''), 'latin1'));
    const { text, encoding } = await fetched([latin(wfs('n="1" next="2"', town(1))), latin(wfs('', town(2)))]);
    expect([text, encoding]).toEqual([wfs('n="1"', town(1), town(2)), 'utf-8']);
  });

  test.each([
    '<a:featureMembers><a:p/><a:p/></a:featureMembers>',
    '<a:featureMember><a:p id="p"/></a:featureMember><a:featureMember href="#p"/>',
    '<a:roadMember><a:p/></a:roadMember><a:roadMember><a:p/></a:roadMember>',
    '<undeclared:prefix/>',
  ])('a WFS 1.1 collection that has its number of features stays as it is: %s', async (content) => {
    const body = wfs('numberOfFeatures="2"', content);
    expect(await fetched([body])).toMatchObject({ text: body, notes: [] });
  });

  test('a WFS 1.1 may cut where its request asks', async () => {
    const { notes } = await fetched([wfs('numberOfFeatures="7"', member(1))], { query: '?MAXFEATURES=1' });
    expect(notes).toEqual([expect.stringMatching(/1 of 7 features, as its request asks/)]);
  });

  test.each([
    [[wfs('numberOfFeatures="7"', '<a:featureMember><a:p/></a:featureMember>')], /only 1 of 7/],
    [[wfs('numberOfFeatures="2" totalFeatures="7"', '<a:featureMembers><a:p/><a:p/></a:featureMembers>')], /2 of 7/],
    [[wfs('numberMatched="7" numberReturned="7"', member(1))], /only 1 of 7/],
    [[wfs('', member(1), '<a:ServiceExceptionReport>Limit hit</a:ServiceExceptionReport>')], /short: "Limit hit"/],
    [[wfs('numberMatched="7" numberReturned="1"', member(1))], /only 1 of 7/],
    [
      [wfs('', member(1), '<wfs:truncatedResponse><a:e>Out of time</a:e></wfs:truncatedResponse>')],
      /cut.*short: "Out of time"/,
    ],
    [[wfs('', member(1)).slice(0, -30)], /not well-formed/],
    [[wfs('next="2"', member(1)), wfs('', member(2)).replace('xmlns:a="a"', 'xmlns:a="z"')], /different meanings/],
  ])('a part is never taken for the whole: %#', async (pages, reason) => {
    await expect(fetched(pages)).rejects.toThrow(reason);
  });
});
