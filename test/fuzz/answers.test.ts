import fc from 'fast-check';
import { expect, vi } from 'vitest';
import { DataBlob, MemoryBlob } from '../../src/blob/blob.js';
import { Scratch } from '../../src/blob/scratch.js';
import { readResults } from '../../src/chains/remote/results.js';
import { DataError } from '../../src/common/errors.js';
import { stageIn } from '../../src/cwl/stac/stage-in.js';
import { stageOut } from '../../src/cwl/stac/stage-out.js';
import { nextLinkIn } from '../../src/execution/references/answer.js';
import { excerptOf } from '../../src/execution/references/excerpt.js';
import { dataPartOf } from '../../src/execution/references/multipart.js';
import { whyNotData } from '../../src/execution/references/not-data.js';
import { allPages, whyPartial } from '../../src/execution/references/pages/all-pages.js';
import { readTree } from '../../src/formats/xml-tree.js';
import { readItems } from '../../src/web/results/stac.js';
import { bytes, cuts, editedJson, editedText, editedXml, jsonText, textOf } from '../support/arbitraries.js';
import { temporaryFolder } from '../support/files.js';
import { blobInPieces, property, readsOrRefuses } from '../support/properties.js';

// In place of a download, a file's URL is its text.
vi.mock('../../src/web/api/read.js', () => ({ readWhole: async (text) => text }));

const scratch = new Scratch(temporaryFolder());
const note = () => {};
const url = new URL('https://example.org/items');
const answerOf = (content, contentType, places = []) => ({
  blob: blobInPieces(content, places),
  contentType,
  url,
  status: 200,
});

async function joinedPages(texts, places) {
  const fetchPage = async (href) => answerOf(texts[href.at(-1)], undefined, places);
  return (await allPages(await fetchPage('0'), { asked: '', scratch, fetchPage, note })).blob.bytes();
}
const pagesOf = (item) => fc.array(fc.array(item, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 3 });

property(
  'pages of GeoJSON are joined with the very text of their features',
  [pagesOf(jsonText()), cuts],
  async (values, places) => {
    const pages = values.map((page, at) => page.map((value, index) => `{"id":"${at}.${index}","a":${value}}`));
    const texts = pages.map(
      (page, at) =>
        `{"links":[${pages[at + 1] ? `{"rel":"next","href":"/${at + 1}"}` : ''}], "features" : [${page}],"numberReturned":${page.length}}`,
    );
    const text = String(await joinedPages(texts, places));
    expect(text).toContain(`[${pages.flat()}]`);
    expect(JSON.parse(text).numberReturned).toBe(pages.flat().length);
  },
  { share: 0.5 },
);

const BOUNDS =
  '<boundedBy><Envelope srsName="a"><lowerCorner>0 1</lowerCorner><upperCorner>2 3</upperCorner></Envelope></boundedBy>';
// Decoding waits for its first kilobyte, so only what follows is cut.
const gmlPage = (members, next) =>
  `<!--${' '.repeat(1024)}--><FeatureCollection numberReturned="${members.length}"${next ? ` next="/${next}"` : ''}>${BOUNDS}${members.join('\r\n')}</FeatureCollection>`;
property(
  'pages of GML are joined with all their members',
  [pagesOf(textOf(['ü', '🌍', '&lt;', '<![CDATA[</member>]]>', '<a/>', '\r\n'], 4)), cuts],
  async (values, places) => {
    const pages = values.map((page, at) =>
      page.map((value, index) => `<member><f id="${at}.${index}">${value}</f></member>`),
    );
    const whole = await joinedPages(
      pages.map((page, at) => gmlPage(page, pages[at + 1] && at + 1)),
      places.map((place) => 0.7 + place * 0.3),
    );
    expect(String(whole).match(/<member>.*?<\/f><\/member>/gs)).toEqual(pages.flat());
    expect((await readTree([whole], 9)).attributes).toEqual({ numberReturned: String(pages.flat().length) });
  },
  { share: 0.5 },
);

const ODD = { toString: 1 };
const JSON_ANSWERS = [
  {
    type: 'FeatureCollection',
    numberMatched: 2,
    features: [{}],
    links: [{ rel: 'next', href: '/1', type: 'a', method: 'GET' }],
    next: 'a',
  },
  { error: { message: 'No' }, errors: [{ detail: 'No' }], code: 404, status: 'failed', type: 'a' },
  { jobID: 'a', status: 'running' },
];
const XML_ANSWERS = [
  gmlPage(['<member><f/></member>'], 1).slice(1031),
  '<ExceptionReport><Exception exceptionCode="A"><Text>b &amp; c</Text></Exception></ExceptionReport>',
];
const answers = fc.oneof(
  editedJson(JSON_ANSWERS),
  editedXml(XML_ANSWERS),
  editedText([
    ...XML_ANSWERS,
    ...JSON_ANSWERS.map((each) => JSON.stringify(each)),
    '<!doctype html><script>a</script><p>b',
  ]),
);
property(
  'any answer can be judged, and is quoted on one short line',
  [answers, fc.constantFrom('text/csv', 'image/tiff', 'application/json')],
  async (text, type) => {
    const answer = answerOf(text, type);
    for (const reason of [
      await whyNotData(answer, { types: [type] }),
      await whyPartial(answer, ''),
      excerptOf(Buffer.from(text)),
    ])
      expect(reason ?? '').toMatch(/^.{0,500}$/);
  },
  {
    examples: [{ code: ODD }, { jobID: 1, status: ODD }, { numberMatched: ODD }, { count: 1, next: ODD }].map(
      (json) => [JSON.stringify(json), 'text/csv'],
    ),
  },
);

property(
  'the data part of an answer is taken whole',
  [bytes, fc.boolean(), fc.constantFrom('\n', '\r\n'), cuts],
  async (data, isBase64, end, places) => {
    const lines = [
      '--b',
      'Content-Type: text/xml',
      '',
      '<a/>',
      '--b',
      'Content-Type:',
      ' image/tiff',
      `Content-Transfer-Encoding: ${isBase64 ? 'base64' : 'binary'}`,
      '',
      data.toString(isBase64 ? 'base64' : 'latin1'),
      '--b--',
    ];
    const answer = answerOf(Buffer.from(lines.join(end), 'latin1'), 'multipart/related; boundary=b', places);
    const { blob, contentType } = await dataPartOf(answer, { types: [] }, scratch, note);
    expect([contentType, (await blob.bytes()).toString('hex')]).toEqual(['image/tiff', data.toString('hex')]);
  },
  { share: 0.5 },
);

const links = fc.array(
  fc.tuple(
    fc.constantFrom('next', '"prev NEXT"', 'prev', '"nextish"'),
    textOf(['a', ',', '<b>', '; rel=next ', '\\"'], 3),
    fc.boolean(),
  ),
  { maxLength: 3 },
);
property(
  'the next link is found whatever the titles hold',
  [links],
  (all) => {
    const link = all.map(
      ([rel, title, isFirst], at) =>
        `</${at},;>; ${isFirst ? `title="${title}"; rel=${rel}` : `rel=${rel}; title="${title}"`}`,
    );
    const at = all.findIndex(([rel]) => /next\b/i.test(rel));
    expect(nextLinkIn({ link })).toBe(at < 0 ? undefined : `/${at},;`);
  },
  { examples: [[[['prev', '; rel=next ', true]]], [[['next', '\\",', true]]]] },
);

const fetcher = { fetch: async () => ({ blob: new MemoryBlob(JSON.stringify(ITEM)) }) };
const execution = {
  fetcher,
  scratch,
  note,
  signal: new AbortController().signal,
  limits: { maxInput: 2 ** 20, maxDepth: 64 },
};
const RESULTS = [
  {
    n: 1,
    box: { bbox: [1, 2, 3, 4], crs: 'EPSG:4326' },
    f: { value: 'QQ==', encoding: 'base64', mediaType: 'image/png' },
  },
  { outputs: [{ id: 'f', value: { href: '/a', type: 'text/csv' } }] },
];
const outputs = [
  { id: 'n', type: 'int' },
  { id: 'box', type: 'bbox' },
  { id: 'f', type: 'file' },
];
readsOrRefuses("another server's results each have data and a safe name", [editedJson(RESULTS)], async (text) => {
  for (const { blob, fileName } of await readResults(
    answerOf(text, 'application/json'),
    { outputs },
    (href) => href,
    execution,
  )) {
    expect(blob).toBeInstanceOf(DataBlob);
    expect(fileName).toMatch(/^\w+\.[\w-]+$/);
  }
});

const self = { rel: 'self', href: `${url}/a.json` };
const ITEM = {
  type: 'Feature',
  stac_version: '1.0.0',
  id: 'a',
  properties: { datetime: 'a' },
  links: [self],
  assets: { b: { href: 'b.tif', type: 'image/tiff', title: 'B' }, c: { href: 'c/b.tif' } },
};
const stac = editedJson([
  ITEM,
  { type: 'FeatureCollection', features: [ITEM, { ...ITEM }] },
  { type: 'Catalog', stac_version: '1.0.0', links: [self, { rel: 'item', href: 'a.json' }] },
]);
const odd = {
  examples: [
    [JSON.stringify({ ...ITEM, id: ODD })],
    [JSON.stringify({ ...ITEM, assets: { b: { href: 'b', type: ODD } } })],
  ],
};
readsOrRefuses(
  'STAC is staged with a file for each item and asset',
  [stac],
  async (text) => {
    const { files } = await stageIn({ blob: new MemoryBlob(text) }, { kind: 'inline' }, 'a', execution);
    const read = async (path) => JSON.parse(await files.get(path).bytes());
    for (const { href } of (await read('catalog.json')).links.slice(1))
      for (const asset of Object.values((await read(href.slice(2))).assets))
        expect([...files.keys()]).toContain(`${href.split('/')[1]}/${asset.href.slice(2)}`);
  },
  { share: 0.5, ...odd },
);

property(
  'the console shows any STAC as texts',
  [stac],
  async (text) => {
    const { items } = await readItems(
      new Map([
        ['catalog.json', text],
        ['a.json', JSON.stringify(ITEM)],
      ]),
    );
    for (const { id, time, assets } of items)
      for (const each of [id, time, ...assets.flatMap(({ title, href }) => [title, href])])
        expect(each).toBeTypeOf('string');
  },
  { share: 0.5, ...odd },
);

readsOrRefuses(
  "a tool's STAC is staged out with assets that the folder has",
  [stac],
  async (text) => {
    const given = { 'catalog.json': text, 'a.json': JSON.stringify(ITEM), 'b.tif': '', 'c/b.tif': '' };
    const folder = {
      files: new Map(Object.entries(given).map(([name, each]) => [name, new MemoryBlob(each)])),
      folders: ['c'],
    };
    const staged = await stageOut(folder, [''], 'a', execution);
    if (staged === folder) throw new DataError('it is no STAC');
    for (const { href } of Object.values(JSON.parse(await staged.files.get('catalog.json').bytes()).assets || {}))
      if (href.startsWith('./')) expect([...Object.keys(given), 'c', '']).toContain(href.slice(2));
  },
  { share: 0.5 },
);
