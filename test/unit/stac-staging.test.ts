import { beforeAll, describe, expect, test, vi } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { Scratch } from '../../src/blob/scratch.js';
import { walk } from '../../src/cwl/files/entries.js';
import { receiveFolder, referenceTo } from '../../src/cwl/files/remote.js';
import { stageOut } from '../../src/cwl/stac/stage-out.js';
import { inline } from '../../src/execution/request.js';
import { startBuckets } from '../support/bucket.js';
import { S3_LOGIN } from '../support/cluster.js';
import { temporaryFolder } from '../support/files.js';
import { startOrigin } from '../support/origin.js';
import { answer, receiver } from '../support/receiver.js';
import { catalog, item } from '../support/stac.js';

for (const [name, value] of Object.entries(S3_LOGIN)) vi.stubEnv(name, value);

const limits = { maxInput: 20_000, maxDepth: 64 };
const json = JSON.stringify;
const collection = (features, links = []) => json({ type: 'FeatureCollection', features, links });

async function contentOf(files) {
  const read = async ([path, blob]) => [path, (path.endsWith('.json') ? JSON.parse : String)(await blob.bytes())];
  return Object.fromEntries(await Promise.all([...files].map(read)));
}

describe('stage-in', () => {
  let home;
  let other;
  let fetcher;
  beforeAll(async () => {
    const web = answer(200, { 'content-type': 'text/html' }, '<!doctype html><title>Sign in</title>');
    home = await startOrigin({ '/d/a.txt': 'A', '/d/sub/a.txt': 'sub', '/d/web': web, '/d/big': 'x'.repeat(12_000) });
    other = await startOrigin({ '/e/a.txt': 'other' });
    const s3Endpoint = await startBuckets({
      eo: { 'a b/i.json': json(item('i', { a: 'c d.txt' })), 'a b/c d.txt': 'S3' },
    });
    ({ fetcher } = receiver([home.host, other.host], { s3Endpoint, allowBucket: ['eo'] }));
  });

  async function stage(value) {
    const notes = [];
    const [scratch, { signal }] = [new Scratch(temporaryFolder()), new AbortController()];
    const input = { title: 'in', type: 'directory', stac: true, maxOccurs: 1 };
    const execution = { fetcher, limits, scratch, signal, note: (text) => notes.push(text) };
    const { folder } = await receiveFolder(input, typeof value === 'string' ? referenceTo(value) : value, execution);
    const files = walk('', folder).flatMap(([path, { blob }]) => (blob ? [[path, blob]] : []));
    return { files: await contentOf(files), notes };
  }
  /** Serves the document, and gives its URL. */
  function at(path, document, origin = home) {
    origin.routes[path] = typeof document === 'object' ? json(document) : document;
    return origin.url + path;
  }

  test('an Item gets its assets beside it, each under a name of its own', async () => {
    const assets = { a: 'a.txt', again: '/d/a.txt', sub: 'sub/a.txt', far: `${other.url}/e/a.txt` };
    const links = [
      { rel: 'self', href: 'i.json' },
      { rel: 'license', href: '../terms' },
    ];
    const { files, notes } = await stage(at('/d/i.json', item('../i', assets, { links })));
    const [{ href }] = files['catalog.json'].links.filter(({ rel }) => rel === 'item');
    const staged = files[href.slice(2)];
    expect(href).toBe('./_._i/_._i.json');
    expect(Object.values(staged.assets).map(({ href }) => files[`_._i/${href.slice(2)}`])).toEqual([
      'A',
      'A',
      'sub',
      'other',
    ]);
    expect(staged.links.map(({ href }) => href)).toEqual(['../catalog.json', '../catalog.json', `${home.url}/terms`]);
    expect([staged.id, Object.keys(files).length, notes]).toEqual(['../i', 5, []]);
  });

  test('all pages of an ItemCollection are staged, also items with one id', async () => {
    const links = [{ rel: 'self', href: `${other.url}/e/i.json` }];
    at('/d/second', collection([item('i', { a: 'a.txt' }, { links })]));
    const { files } = await stage(
      at('/d/first', collection([item('i', { a: 'a.txt' })], [{ rel: 'next', href: 'second' }])),
    );
    expect(files).toMatchObject({ 'i/a.txt': 'A', 'i-2/a.txt': 'other' });
  });

  test("a relative asset is beside its item's own page", async () => {
    const next = at('/e/later', collection([item('later', { a: 'a.txt' })]), other);
    const { files } = await stage(
      at('/d/early', collection([item('i', { a: 'a.txt' })], [{ rel: 'next', href: next }])),
    );
    expect(files).toMatchObject({ 'i/a.txt': 'A', 'later/a.txt': 'other' });
  });

  test('a Catalog is followed through its children, round a cycle and across a redirect', async () => {
    at('/d/sub/child.json', catalog(['item', 'moved'], ['child', '../all.json']));
    at('/d/sub/moved', answer(302, { location: at('/e/far.json', item('far', { a: 'a.txt' }), other) }));
    at('/d/near.json', item('near', { a: 'a.txt' }));
    const { files } = await stage(at('/d/all.json', catalog(['item', 'near.json'], ['child', 'sub/child.json'])));
    expect(Object.keys(files)).toHaveLength(5);
    expect(files).toMatchObject({ 'near/a.txt': 'A', 'far/a.txt': 'other' });
  });

  test('an Item and its assets may be in a bucket that the operator names', async () => {
    expect((await stage('s3://eo/a b/i.json')).files['i/c_d.txt']).toBe('S3');
    expect((await stage(at('/d/s3', item('i', { a: 's3://eo/a%20b/c%20d.txt' })))).files['i/c_d.txt']).toBe('S3');
  });

  test('STAC in the request needs absolute links, and one page of it is said to be that', async () => {
    const given = (text) => stage(inline('bytes', new MemoryBlob(text)));
    await expect(given(json(item('i', { a: 'a.txt' })))).rejects.toThrow('"self" link');
    const { files, notes } = await given(
      collection([item('i', { a: `${home.url}/d/a.txt` })], [{ rel: 'next', href: 'x' }]),
    );
    expect([files['i/a.txt'], notes]).toEqual(['A', [expect.stringContaining('one page of several')]]);
  });

  test("headers and a login reach the caller's own origin, and no other", async () => {
    at('/d/away', answer(302, { location: `${other.url}/e/a.txt` }));
    const assets = { a: 'a.txt', b: `${home.url}/d/sub/a.txt`, c: `//${other.host}/e/a.txt`, d: 'away' };
    const url = at('/d/i.json', item('i', assets, { links: [{ rel: 'via', href: 'x' }] }));
    for (const { requests } of [home, other]) requests.length = 0;
    const { files } = await stage({ ...referenceTo(url.replace('//', '//me:word@')), headers: [['X-Key', 'k']] });
    const sent = ({ requests }) => requests.map(({ headers }) => [headers.authorization, headers['x-key']]);
    expect(sent(home)).toEqual(Array(4).fill([`Basic ${btoa('me:word')}`, 'k']));
    expect(sent(other)).toEqual(Array(2).fill([undefined, undefined]));
    expect(json(files)).not.toContain('word');
  });

  test.each([
    ['a missing asset', item('i', { a: 'a.txt', b: 'gone.tif' }), /gone\.tif.*HTTP 404/],
    ['a page for an image', item('i', { a: { href: 'web', type: 'image/tiff' } }), /\/d\/web.*a web page/],
    ['a page for an asset with no type', item('i', { a: 'web' }), /a web page/],
    ['text for an image', item('i', { a: { href: 'a.txt', type: 'image/tiff' } }), /text, not image\/tiff/],
    ['a file: asset', item('i', { a: 'file:///scene/a.tif' }), /expected an http, https or s3 URL for/],
    ['a file: item', catalog(['item', 'file:///scene/i.json']), /expected an http, https or s3 URL for/],
    ['a bucket that is not named', item('i', { a: 's3://else/a' }), /--allow-bucket/],
    ['too much in all', item('i', { a: 'big', b: 'big?again' }), /with its assets.*--max-input/],
    ['a link to what is no STAC', catalog(['item', 'a.txt']), /\/d\/a\.txt": .*JSON/],
    ['no item', catalog(), /no STAC Item/],
    ['plain GeoJSON', { type: 'FeatureCollection', features: [{ type: 'Feature' }] }, /not STAC/],
    ['an asset with no href', item('i', { a: {} }), /no "href"/],
  ])('%s fails', async (_, document, reason) => {
    await expect(stage(at('/d/bad.json', document))).rejects.toThrow(reason);
  });
});

describe('stage-out', () => {
  async function stage(given, roots = ['']) {
    const notes = [];
    const blobs = Object.entries(given).map(([path, content]) => [path, new MemoryBlob(json(content))]);
    const execution = { limits, note: (text) => notes.push(text) };
    const { files } = await stageOut({ files: new Map(blobs), folders: [] }, roots, 'out', execution);
    return { files: await contentOf(files), notes };
  }
  const hrefs = ({ links, assets = {} }) => [...links, ...Object.values(assets)].map(({ href }) => href);

  test("a container's paths become relative URLs, and links that lead nowhere go", async () => {
    const assets = { a: '/work/i/a b#1.tif', b: 'file:///work/top.tif', c: 'T10:30.tif', d: 'https://example.org/d' };
    const links = catalog(['self', '/work/i/i.json'], ['root', '/x/catalog.json'], ['via', 'gone']).links;
    const { files, notes } = await stage({
      ...{ 'catalog.json': catalog(['item', '/work/i/i.json']), 'i/i.json': item('i', assets, { links }) },
      ...{ 'i/a b#1.tif': 1, 'top.tif': 2, 'i/T10:30.tif': 3 },
    });
    expect(hrefs(files['catalog.json'])).toEqual(['./i/i.json']);
    expect(hrefs(files['i/i.json'])).toEqual([
      '../catalog.json',
      './a%20b%231.tif',
      '../top.tif',
      './T10%3A30.tif',
      assets.d,
    ]);
    expect(notes).toEqual([expect.stringContaining('"gone" is left out')]);
  });

  test('a link to an input is not taken for the output of that name', async () => {
    const links = [{ rel: 'derived_from', href: '/var/tmp/input-1/scene/i/i.json' }];
    const given = { 'catalog.json': catalog(['item', 'i/i.json']), 'i/a.tif': 1 };
    const { files } = await stage({ ...given, 'i/i.json': item('i', { a: 'a.tif' }, { links }) });
    expect(hrefs(files['i/i.json'])).toEqual(['./a.tif']);
    const ofInput = item('i', { a: '/var/tmp/input-1/scene/i/a.tif' });
    await expect(stage({ ...given, 'i/i.json': ofInput })).rejects.toThrow('which the folder does not have');
  });

  test('a missing item or asset fails, and a catalog.json that is no STAC leaves a plain folder', async () => {
    const all = catalog(['item', 'i.json']);
    await expect(stage({ 'catalog.json': all })).rejects.toThrow('names "i.json", which the folder does not have');
    await expect(stage({ 'catalog.json': all, 'i.json': item('i', { a: '../a' }) })).rejects.toThrow('names "../a"');
    expect((await stage({ 'catalog.json': [1] })).notes).toEqual([expect.stringContaining('plain folder')]);
  });
});
