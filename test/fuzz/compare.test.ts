import fc from 'fast-check';
import { expect } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { matrixCsv, readMatrix } from '../../src/compare/consensus/matrix-file.js';
import { readNewick, writeNewick } from '../../src/compare/consensus/newick.js';
import { parsePackage } from '../../src/compare/parse-package.js';
import { editedText, editedXml, textOf } from '../support/arbitraries.js';
import { projectText, property, readsOrRefuses } from '../support/properties.js';

const note = () => {};
const labels = fc.uniqueArray(
  textOf([...'abA1ü_ ,;"\'=-\t'], 4, 1).filter((label) => label === label.trim()),
  { minLength: 2, maxLength: 4 },
);
const numbers = fc.array(
  fc.integer({ min: 1, max: 99_999 }).map((number) => number / 1000),
  { minLength: 16, maxLength: 16 },
);

property(
  'a matrix is read as it was written',
  [labels, numbers],
  (names, values) => {
    const rows = names.map((_, row) => values.slice(row * 4, row * 4 + names.length));
    const text = [...matrixCsv(names, (row, column) => rows[row][column])].join('');
    expect(readMatrix(text, note)).toEqual({ labels: names, rows, isPhylip: false });
  },
  { examples: [[['a', ';a'], Array(16).fill(1)]] },
);

const MATRICES = [
  ',a,b,c\na,0,1.5,2\nb,1.5,0,3\nc,2,3,0\n',
  'Title\na;b;note\na;0;1,5;x\nb;NA;0;y\n',
  '3\na\nb 1\nc 2 3\n',
];
readsOrRefuses('a matrix that is read is square', [editedText(MATRICES, [...'",;\t\n'])], (text) => {
  const { labels: names, rows } = readMatrix(text, note);
  expect(rows.map(({ length }) => length)).toEqual(names.map(() => names.length));
});

readsOrRefuses(
  'a tree that is read is written as itself',
  [editedText(["((a:1,'b ''c':2.5)0.9:1,[note] d,(e,f));\n(a,b);"])],
  (text) => {
    for (const { root, labels: names } of readNewick(text)) {
      const written = writeNewick(root, names);
      expect(() =>
        expect(readNewick(written).map((tree) => [writeNewick(tree.root, tree.labels), tree.labels])).toEqual([
          [written, names],
        ]),
      ).not.toThrow();
    }
  },
);

const PACKAGES = ['process-configs/examples/lakes.xml', 'test/reliability/store-v1-files/comparison/results.xml'].map(
  projectText,
);
readsOrRefuses(
  "a package's earlier scores each belong to two of its ids",
  [editedXml(PACKAGES)],
  async (text) => {
    const { earlierResults: { ids, series = [] } = {} } = await parsePackage(new MemoryBlob(text));
    for (const { cells } of series)
      expect(cells.filter((cell, at) => at % 3 < 2 && ids[cell] === undefined)).toEqual([]);
  },
  { share: 0.5 },
);
