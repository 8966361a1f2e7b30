import { beforeAll, describe, expect, test } from 'vitest';
import { fileOutput, script } from '../support/definitions.js';
import { v1, v2 } from '../support/requests.js';
import { call, startServer } from '../support/server.js';
import { unzipped } from '../support/zip.js';

const MAKE = `[ -z "$(ls)" ] || exit 1
  mkdir -p out/deep empty; echo 1 > out/a.json; echo 2 > "out/deep/b (ü)#.json"; echo '<b>' > out/page.html; echo top > top.txt
  ln out/a.json out/hard.json; ln -s ../a.json out/deep/inside; ln -s /etc/passwd out/absolute; ln -s ../top.txt out/upward
  ln -s /etc out/folder; mkfifo out/pipe; mkdir big; for n in 1 2 3; do head -c 400000 /dev/zero > big/$n; done`;
const OUTPUTS = [
  fileOutput('all', 'file', 'out/'),
  fileOutput('plain', 'file', 'out/deep'),
  fileOutput('flat', 'json', 'out/*.json'),
  fileOutput('nested', 'json', '**/*.json'),
  fileOutput('texts', 'file', '*.txt'),
  fileOutput('empty', 'file', 'empty/'),
  fileOutput('none', 'file', 'out/*.png'),
  fileOutput('invalid', 'json', 'out/*.html'),
  fileOutput('big', 'file', 'big/'),
];

describe.each([
  ['cold', { prestart: 0 }],
  ['sealed', { mode: 'sealed' }],
  ['shared', { mode: 'shared' }],
])('an output of many files, %s,', (_, pool) => {
  let server;
  beforeAll(async () => {
    server = await startServer([
      script('make', MAKE, { output: OUTPUTS, pool, exitValueHandler: 'errorIfNotZero', limits: { output: '1m' } }),
    ]);
  });
  const members = async (id) => {
    const { bytes, exception, headers } = await server.run('make', {}, id);
    if (exception) return exception.text;
    expect(headers.get('content-type')).toBe('application/zip');
    return Object.fromEntries(
      Object.entries(await unzipped(bytes)).map(([name, content]) => [name, String(content).trim()]),
    );
  };

  test('is a zip with each member at its own URL, and follows no link that leads outside', async () => {
    const { xml } = await server.post(v1.execute('make', [], v1.document('', v1.output('all', 'asReference="true"'))));
    const names = ['a.json', 'deep/b (ü)#.json', 'deep/inside', 'hard.json', 'page.html'];
    expect(Object.keys(await unzipped((await call(xml.one('Reference/@href'))).bytes))).toEqual(names);
    expect(xml.all('Output/Metadata/@title')).toEqual(names);
    const files = await Promise.all(xml.all('Output/Metadata/@href').map((href) => call(href)));
    expect(files.map(({ text }) => text.trim())).toEqual(['1', '2', '1', '1', '<b>']);
    expect([files[4].headers.get('content-type'), files[4].headers.get('content-security-policy')]).toEqual([
      'text/html',
      expect.stringContaining('sandbox'),
    ]);
    expect(
      xml
        .one('ProcessSucceeded')
        .match(/"\w+" was left out/g)
        .map((text) => text.split('"')[1]),
    ).toEqual(['absolute', 'folder', 'pipe', 'upward']);
  });

  test('has a list of its members, which a 2.0 result points to', async () => {
    const { text } = await server.post(v2.execute('make', [v2.output('texts')]));
    const [member] = JSON.parse((await call(/listed at (\S+)/.exec(text)[1])).text);
    expect([member.name, member.size, (await call(member.href)).text]).toEqual(['top.txt', 4, 'top\n']);
  });

  test.each([
    ['plain', { 'b (ü)#.json': '2' }],
    ['flat', { 'a.json': '1', 'hard.json': '1' }],
    ['nested', { 'out/a.json': '1', 'out/deep/b (ü)#.json': '2', 'out/hard.json': '1' }],
    ['empty', {}],
    ['none', expect.stringMatching(/not produced: there is no file out\/\*\.png/)],
    ['invalid', expect.stringMatching(/"page\.html": it is not JSON/)],
    ['big', expect.stringMatching(/big\/ is larger than the limit of 1 MiB/)],
  ])('%s', async (id, expected) => expect(await members(id)).toEqual(expected));
});
