import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import tar from 'tar-stream';
import { expect, test } from 'vitest';
import yazl from 'yazl';
import { MemoryBlob } from '../../src/blob/blob.js';
import { Scratch } from '../../src/blob/scratch.js';
import { unpackFolder } from '../../src/formats/modules/directory/unpack.js';
import { withoutWrapper } from '../../src/formats/modules/directory/wrapper.js';
import { temporaryFolder } from '../support/files.js';
import { zipOf } from '../support/zip.js';

const root = temporaryFolder();
const unpack = (bytes, limit = 2 ** 20) =>
  unpackFolder(new MemoryBlob(bytes), {
    scratch: new Scratch(root),
    limit: { bytes: limit, flag: '--max-input' },
    signal: new AbortController().signal,
  });
const shown = async ({ folders, files }) => ({
  folders,
  files: Object.fromEntries(
    await Promise.all([...files].map(async ([name, blob]) => [name, String(await blob.bytes())])),
  ),
});

function tarOf(...entries) {
  const pack = tar.pack();
  for (const { content, ...header } of entries) pack.entry(header, content);
  pack.finalize();
  return buffer(pack);
}

function zipWithLink(target) {
  const zip = new yazl.ZipFile();
  zip.addBuffer(Buffer.from('data'), 'a');
  zip.addBuffer(Buffer.from(target), 'link', { mode: 0o120777 });
  zip.end();
  return buffer(zip.outputStream);
}

const renamed = (zip, from, to) =>
  Buffer.from(zip.toString('latin1').replaceAll(from, Buffer.from(to).toString('latin1')), 'latin1');

test('a tar, plain or gzipped, gives its files, its empty folders and copies for its links', async () => {
  const archive = await tarOf(
    { name: './', type: 'directory' },
    { name: './a/b/.zarray', content: 'one' },
    { name: './empty/', type: 'directory' },
    { name: './a/soft', type: 'symlink', linkname: 'b/.zarray' },
    { name: './hard', type: 'link', linkname: './a/b/.zarray' },
    { name: './._hard', content: 'litter' },
    { name: `${'ö'.repeat(100)}`, content: '' },
  );
  const files = { 'a/b/.zarray': 'one', 'a/soft': 'one', hard: 'one', ['ö'.repeat(100)]: '' };
  for (const bytes of [archive, gzipSync(archive)])
    expect(await shown(await unpack(bytes))).toEqual({ folders: ['a', 'a/b', 'empty'], files });
});

test("a zip's names are read as UTF-8 even where it does not say so, and with Windows's slashes", async () => {
  const zip = renamed(await zipOf({ 'd/xx.txt': 'one', '__MACOSX/d/._xx': '' }), 'd/xx.txt', 'd\\ö.txt');
  const unmarked = Buffer.from(zip);
  for (let at = zip.indexOf('PK\x01\x02'); at >= 0; at = zip.indexOf('PK\x01\x02', at + 4)) unmarked[at + 9] &= ~8;
  expect(await shown(await unpack(unmarked))).toEqual({ folders: ['d'], files: { 'd/ö.txt': 'one' } });
  expect((await shown(await unpack(await zipWithLink('a')))).files).toEqual({ a: 'data', link: 'data' });
});

const file = { name: 'a', content: 'x'.repeat(600) };
test.each([
  [/outside the folder/, () => tarOf({ name: '../up', content: '' })],
  [/outside the folder/, () => tarOf({ name: 'a/../../up', content: '' })],
  [/outside the folder/, () => tarOf({ name: '/etc/passwd', content: '' })],
  [/outside the zip/, async () => renamed(await zipOf({ 'xx/up': '' }), 'xx/up', '../up')],
  [/"link" is a link that leads to no file/, () => zipWithLink('/etc/passwd')],
  [/"l" is a link that leads to no file/, () => tarOf(file, { name: 'l', type: 'symlink', linkname: '../a' })],
  [/"l" is a link that leads to no file/, () => tarOf(file, { name: 'l', type: 'link', linkname: '/a' })],
  [/"l" is a link that leads to no file/, () => tarOf({ name: 'l', type: 'symlink', linkname: 'l' })],
  [
    /"l" is a link that leads to no file/,
    () => tarOf({ name: 'l', type: 'symlink', linkname: '/tmp' }, { name: 'l/x', content: '' }),
  ],
  [/both a file and a folder/, () => tarOf(file, { name: 'a/b', content: '' })],
  [/two members named "a"/, () => tarOf(file, file)],
  [/neither a plain file nor a folder/, () => tarOf({ name: 'null', type: 'character-device' })],
  [/too long/, () => tarOf({ name: 'x'.repeat(256), content: '' })],
  [/breaks off/, async () => (await tarOf(file, { ...file, name: 'b' })).subarray(0, 1536)],
  [/not a usable tar/, async () => (await tarOf(file)).subarray(0, 700)],
  [/not a usable tar/, async () => gzipSync(await tarOf(file)).subarray(0, -10)],
  [/not a usable tar/, () => gzipSync('a,b\n'.repeat(500))],
  [/not a usable zip/, async () => (await zipOf({ a: 'x' })).subarray(0, 40)],
  [/not with gzip/, () => 'BZh91AY&SY'],
  [/neither a zip nor a tar/, () => 'a,b'],
  [/limit of 1 MiB \(--max-input\)/, () => zipOf({ a: Buffer.alloc(2 ** 20 + 1) })],
  [/limit of 1 MiB/, async () => gzipSync(await tarOf({ name: 'a', content: Buffer.alloc(2 ** 21) }))],
  [/limit of 1 MiB/, async () => gzipSync(Buffer.concat([await tarOf(file), Buffer.alloc(2 ** 23)]))],
  [
    /limit of 1 MiB/,
    () =>
      tarOf(
        { name: 'a', content: Buffer.alloc(2 ** 19) },
        ...['b', 'c'].map((name) => ({ name, type: 'link', linkname: 'a' })),
      ),
  ],
  [
    /more than 100000 members/,
    () => tarOf(...Array.from({ length: 250 }, (_, index) => ({ name: `${index}/${'d/'.repeat(450)}f`, content: '' }))),
  ],
])('an archive is refused with %s (%#)', async (reason, make) => {
  await expect(unpack(await make())).rejects.toThrow(reason);
});

test.each([
  ['dem/a', 'dem.tar.gz', 'a', 0],
  ['dem/a', 'dem (1).zip', 'a', 0],
  ['rain.zarr/.zgroup', '', '.zgroup', 0],
  ['dem/a', 'other.zip', 'dem/a', 1],
  ['0/0/0.png', '0.zip', '0/0/0.png', 0],
])('%s in %j reaches the program as %s', async (member, archiveName, expected, messages) => {
  const notes = [];
  const { files } = withoutWrapper(await unpack(await zipOf({ [member]: '' })), archiveName, (text) =>
    notes.push(text),
  );
  expect([[...files.keys()], notes.length]).toEqual([[expected], messages]);
});
