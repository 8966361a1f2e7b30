import { readFileSync } from 'node:fs';
import { inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { cluster } from '../../src/compare/consensus/cluster.js';
import { standardise } from '../../src/compare/consensus/matrix.js';
import { readNewick, writeNewick } from '../../src/compare/consensus/newick.js';
import { Sources } from '../../src/compare/consensus/sources.js';
import { leafOrder } from '../../src/compare/consensus/tree.js';
import { pairCount, pairsInTiles } from '../../src/compare/pairs.js';
import { readPackage } from '../../src/compare/read-package.js';
import { dockwps } from '../support/cli.js';
import { labelsFor, randomDistances } from '../support/distances.js';
import { temporaryFolder } from '../support/files.js';
import { groupsOf, packageXml, param, runPackage, set } from '../support/packages.js';

test('every pair is scheduled once', () => {
  fc.assert(
    fc.property(fc.uniqueArray(fc.nat(40), { maxLength: 30 }), (order) => {
      const pairs = [...pairsInTiles(order)];
      expect([pairs.length, new Set(pairs.map(String)).size]).toEqual([
        Math.abs(pairCount(order.length)),
        pairs.length,
      ]);
      expect(pairs.every(([first, second]) => first < second)).toBe(true);
    }),
  );
});

test('a measure is standardised by its range or its largest value, and a gap counts as unlike', () => {
  const of = (sense, values, more = {}) => [...standardise({ sense, upper: Float64Array.from(values), ...more })];
  expect(of('distance', [1, 4, Number.NaN])).toEqual([0.25, 1, 1]);
  expect(of('similarity', [-2, 2, 6])).toEqual([1, 0.5, 0]);
  expect(of('similarity', [0.5, 1.5], { range: [0, 1], lower: Float64Array.from([0, Number.NaN]) })).toEqual([0.75, 0]);
});

describe('Newick', () => {
  test('gives back any labels', () => {
    const label = fc.string({ unit: fc.constantFrom(...`a_ü '(),:;[]\n`), minLength: 1 });
    fc.assert(
      fc.property(fc.array(label, { minLength: 2, maxLength: 6 }), (labels) => {
        const tree = cluster(randomDistances(labels.length, 1), labels.length, 'UPGMA');
        expect(readNewick(writeNewick(tree, labels))[0].labels).toEqual(leafOrder(tree).map((item) => labels[item]));
      }),
    );
  });

  test('may be as deep as it likes', () => {
    const comb = `${'('.repeat(20_000)}a${labelsFor(20_000)
      .map((label) => `,${label})`)
      .join('')};`;
    expect(leafOrder(readNewick(comb)[0].root)).toHaveLength(20_001);
  });

  test.each([
    ['((a,b),\nc', /line 2: a "\(" is never closed/],
    ['(a,,b);', /no label/],
    ['(a b,c);', /needs quotes/],
    ['(a:x,b);', /length/],
    ['', /no tree/],
  ])('%j is refused', (text, reason) => expect(() => readNewick(text)).toThrow(reason));
});

describe('a matrix', () => {
  const distancesIn = (text, note = expect.unreachable) => {
    const sources = new Sources();
    sources.addMatrix('m', text, note);
    return [sources.labels.join(), ...standardise(sources.matrices[0])];
  };

  test.each([
    ',a,b,c\na,0,0.25,0.5\nb,0.25,0,0.75\nc,0.5,0.75,0\n',
    'My matrix\r\n\r\nid;a;b;c;\r\n"a";0;0,25;0,5;\r\nc;0,5;0,75;0;\r\nb;0,25;0;0,75;\r\n;;;;\r\n',
    'a\tb\tc\na\t0\t0.25\t0.5\nb\t\t0\t0.75\nc\t\t\t0',
    ',a,b,c\na,1,0.75,0.5\nb,0.75,1,0.25\nc,0.5,0.25,1',
    '  3\na 0 0.25\n 0.5\nb 0.25 0 0.75\nc 0.5 0.75 0\n',
    ',A,B,C\na,0,0.25,0.5\nb,0.25,0,0.75\nc,0.5,0.75,0\n',
    'A,B,C\na,0,0.25,0.5\nb,0.25,0,0.75\nc,0.5,0.75,0\n',
    ',a,b,c\na,8,6,4\nb,6,8,2\nc,4,2,8\n',
    'a,id,b,c\n0,a,0.25,0.5\n0.25,b,0,0.75\n0.5,c,0.75,0\n',
    ',,a,,b,c\n,a,0,,0.25,0.5\n,b,0.25,,0,0.75\n,c,0.5,,0.75,0\n',
    '3\na\nb 0.25\nc 0.5 0.75\n',
    ';a;b;c\na;1,000;,750;,500\nb;0,750;1,000;0,250\nc;0,500;0,250;1,000\n',
  ])('is the same as %j', (text) => expect(distancesIn(text)).toEqual(['a,b,c', 0.25, 0.5, 0.75]));

  test.each([
    [',a,b,c\na,0,0,0\nb,0.25,0,0\nc,0.5,0.75,0', /only zeros above/],
    [',a,b,c\na,1,0.75,0.5\nb,0,1,0.25\nc,0,0,1', /only zeros below/],
    [',a,note,b,c\na,0,x,0.25,0.5\nb,0.25,,0,0.75\nc,0.5,run 2,0.75,0', /column "note" of words/],
    [',a,b,c\na,,,\nb,0.25,,\nc,0.5,0.75,', /taken for distances/],
  ])('is the same, with a warning, as %j', (text, warning) => {
    const notes: string[] = [];
    expect(distancesIn(text, (note) => notes.push(note))).toEqual(['a,b,c', 0.25, 0.5, 0.75]);
    expect(notes).toEqual([expect.stringMatching(warning)]);
  });

  test.each([
    [';a;b\na;0;1,500\nb;1,500;0', /row "a", column "b": "1,500" is ambiguous/],
    [',a,b\na,0,1\nc,1,0', /column "b" but no such row/],
    [',ab,Ab\nAB,0,1\naB,1,0', /column "ab" but no such row/],
    [',a,b,sum\na,0,1,1\nb,1,0,1', /column "sum" but no such row/],
    [',a,b\na,0,1\nb,1,0\nTotal,1,1', /row "Total" but no such column/],
    [',a,b\na,,1\nb,1,', /diagonal/],
  ])('%j is refused', (text, reason) => expect(() => distancesIn(text)).toThrow(reason));
});

describe('dockwps consensus', () => {
  const consensusOf = (files) => {
    const items = Object.fromEntries(Object.keys(files).map((name) => [name, name]));
    const cwd = temporaryFolder({ ...files, 'package.xml': packageXml('similarity matrix', items) });
    return runPackage(cwd, { command: 'consensus' });
  };

  test('takes the diagonal of a matrix of percentages for the top of its range', async () => {
    const { read } = await consensusOf({ percent: readFileSync('test/faults/percent.csv') });
    expect(read('consensus/TotalEvidence.csv')).toBe(',A,B,C\nA,0,0.7,0.8\nB,0.7,0,0.75\nC,0.8,0.75,0\n');
  });

  test('reads Windows-1252 with a warning, and matches labels in another case', async () => {
    const { read, stderr } = await consensusOf({
      legacy: Buffer.from(',\x8aid,K\xf6ln\n\x8aid,0,0.5\nK\xf6ln,0.5,0', 'latin1'),
      loud: ',KO\u0308LN,ŠID\nKO\u0308LN,0,1\nŠID,1,0',
    });
    expect(read('consensus/TotalEvidence.csv')).toBe(',Šid,Köln\nŠid,0,0.75\nKöln,0.75,0\n');
    expect(stderr).toMatch(/warning: Item "legacy" .*Windows-1252/);
  });

  test('marks and names a pair that has no value', async () => {
    const { read, stderr } = await consensusOf({ gappy: ',a,b,c\na,0,,0.5\nb,,0,1\nc,0.5,1,0' });
    expect(read('consensus/TotalEvidence.csv')).toBe(',a,b,c\na,0,,0.5\nb,,0,1\nc,0.5,1,0\n');
    expect(stderr).toContain('no value of gappy for "a" and "b". ');
    expect(read('report.html')).toContain('fill="rgb(230,97,0)"><title>a and b: no value<');
    expect(read('report.html')).toContain('fill="rgb(247,251,255)"><title>b and c: 1.000<');
  });

  test('marks such a pair in the picture of a large matrix too', async () => {
    const labels = labelsFor(61);
    const cell = (row, column) => (row === column ? 0 : row + column === 1 ? '' : 1);
    const rows = labels.map((label, row) => [label, ...labels.map((_, column) => cell(row, column))].join());
    const { read } = await consensusOf({ large: [`,${labels}`, ...rows].join('\n') });
    const png = Buffer.from(/png;base64,([^"]+)/.exec(read('report.html'))[1], 'base64');
    const chunk = (type) => png.subarray(png.indexOf(type) + 4).subarray(0, png.readUInt32BE(png.indexOf(type) - 4));
    const colours = [...inflateSync(chunk('IDAT'))].map((index) =>
      chunk('PLTE')
        .subarray(index * 3, index * 3 + 3)
        .join(),
    );
    expect(colours.filter((colour) => colour === '230,97,0')).toHaveLength(2);
  });

  test('reads a large package in a subprocess, within its limits', async () => {
    const text = packageXml('similarity matrix', { m: 'm.csv' }).replace('<dataset', `${' '.repeat(300_000)}<dataset`);
    const cwd = temporaryFolder({ 'm.csv': ',a,b\na,0,1\nb,1,0', 'package.xml': text });
    expect((await runPackage(cwd, { command: 'consensus' })).read('consensus/TotalEvidence.csv')).toContain('a,0,1');
    const limits = { documentMemory: 2 ** 30, documentTimeout: 0.001 };
    await expect(readPackage(new MemoryBlob(text), undefined, limits, new AbortController().signal)).rejects.toThrow(
      '--document-timeout',
    );
  });

  test('combines matrices whose rows are in any order', async () => {
    const files = {
      'one.csv': ',a,b,c\na,0,0.1,0.9\nb,0.1,0,0.9\nc,0.9,0.9,0',
      'two.tsv': '\tc\tb\ta\nc\t10\t5\t1\nb\t5\t10\t4\na\t1\t4\t10',
    };
    const sets = [set('Total Evidence', param('linkage', 'ward')), set('UPGMA', param('measures', 'two'))];
    const cwd = temporaryFolder({
      ...files,
      'package.xml': packageXml('similarity matrix', { one: 'one.csv', two: 'two.tsv' }, ...sets),
    });
    const { xml, read } = await runPackage(cwd, { command: 'consensus' });
    const [matrix, , , tree] = xml.all('file/@name').map(read);
    expect(matrix).toBe(',a,b,c\na,0,0.35,0.9\nb,0.35,0,0.7\nc,0.9,0.7,0\n');
    expect(Object.keys(groupsOf(tree))).toEqual(['b c', 'a b c']);
  });

  test('combines many large trees, and names one that does not fit', async () => {
    const labels = labelsFor(300);
    const trees = [1, 1, 1, 1, 1, 2, 3, 4].map((seed) =>
      writeNewick(cluster(randomDistances(300, seed), 300, 'UPGMA'), labels),
    );
    const pack = (second) => packageXml('tree', { all: 'all.nwk', second });
    const cwd = temporaryFolder({
      'all.nwk': trees.join(''),
      'same.nwk': trees[0],
      'odd.nwk': '(t0,x);',
      'package.xml': pack('same.nwk'),
      'odd.xml': pack('odd.nwk'),
    });
    const { read } = await runPackage(cwd, { command: 'consensus' });
    expect(Object.keys(groupsOf(read('consensus/TotalConsensus.nwk'))).sort()).toEqual(
      Object.keys(groupsOf(trees[0])).sort(),
    );
    expect((await dockwps(['consensus', 'odd.xml', '--out', 'odd'], { cwd })).stderr).toMatch(
      /Item "second": it has the label "x", which the first item lacks/,
    );
  });
});
