import Database from 'better-sqlite3';
import fc from 'fast-check';
import { parseXml } from 'libxmljs2';
import { expect, test } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { selfContainedDtd, withDoctype } from '../../src/formats/schemas/dtd.js';
import { readSld } from '../../src/formats/sld.js';
import { rootElementOf, rootOf } from '../../src/formats/xml-text.js';
import { readTree } from '../../src/formats/xml-tree.js';
import { featureInfo } from '../../src/maps/feature-info.js';
import { conditionOf } from '../../src/maps/filter-sql.js';
import { cut, cuts, editedText, editedXml, textOf } from '../support/arbitraries.js';
import { projectText, property, readsOrRefuses } from '../support/properties.js';

async function joined(pieces) {
  let text = '';
  for await (const piece of pieces) text += piece;
  return text;
}

const MISC = [' ', '\r\n', "<!-- <b> ' ] -->", '<?pi <c> " ]> ?>'];
const DECLARATIONS = [...MISC, '<!ELEMENT a ANY>', '<!ATTLIST z b CDATA "]>">', "<!NOTATION n SYSTEM '\"'>"];
const doctypes = fc.oneof(
  fc.constantFrom('', '<!DOCTYPE a SYSTEM "a[>.dtd">'),
  textOf(DECLARATIONS, 3).map((all) => `<!DOCTYPE a [${all}] >`),
);
const prologs = fc
  .tuple(fc.constantFrom('', '\ufeff', '<?xml version="1.0"?>'), textOf(MISC, 2), doctypes, textOf(MISC, 2))
  .map((parts) => parts.join(''));
const attributes = fc.subarray([
  ' xmlns="urn:a"',
  ` b=" xmlns='urn:no' >"`,
  " c = '&#10;\t&lt;'",
  ' p:d="ü"',
  ' __proto__="x"',
]);
const { element } = fc.letrec((tie) => ({
  element: fc
    .tuple(
      fc.constantFrom('a', 'p:a', 'b-c'),
      attributes,
      fc.array(fc.oneof({ maxDepth: 2 }, textOf([...MISC, 'ü🌍', '&amp;', '<![CDATA[<]]]>'], 3), tie('element')), {
        maxLength: 3,
      }),
    )
    .map(
      ([name, given, content]) =>
        `<${name}${given.toReversed().join('')} xmlns:p="urn:p">${content.join('')}</${name}>`,
    ),
}));

const ourView = ({ name, namespace, attributes, text, children }) => [
  name,
  namespace,
  Object.entries(attributes),
  text,
  children.map(ourView),
];
const theirView = (node) => [
  node.name(),
  node.namespace()?.href() ?? '',
  node
    .attrs()
    .filter((each) => !each.namespace())
    .map((each) => [each.name(), each.value()]),
  node
    .childNodes()
    .map((child) => (/text|cdata/.test(child.type()) ? child.text() : ''))
    .join('')
    .trim(),
  node.find('*').map(theirView),
];

property(
  'a tree has what libxml2 finds',
  [prologs, element],
  async (prolog, root) => {
    expect(ourView(await readTree([Buffer.from(prolog + root)], 9))).toEqual(theirView(parseXml(root).root()));
  },
  { share: 0.5 },
);

property(
  'the root is found behind any prolog',
  [prologs, element, cuts],
  async (prolog, root, places) => {
    const [document, [name, namespace]] = [Buffer.from(prolog + root), theirView(parseXml(root).root())];
    expect(rootOf(document)).toEqual({ name, namespace, offset: Buffer.byteLength(prolog) });
    const padded = [Buffer.alloc(1024, ' '), ...cut(Buffer.from(prolog.replace('\ufeff', '') + root), places)];
    expect(await joined(rootElementOf(padded))).toBe(root);
    const [, lines, rest] = /^<!DOCTYPE \S+ SYSTEM "urn:dtd">(\n*)(.*)$/s.exec(
      withDoctype(prolog + root, new URL('urn:dtd')),
    );
    expect([lines, rest]).toEqual([prolog.replace(/[^\n]/g, ''), root]);
  },
  { share: 0.5, examples: [[`<!DOCTYPE a [<?pi " ]> ?>]>`, `<a b=" xmlns='urn:no'"/>`, []]] },
);

test('a DOCTYPE that is left open has no root, however many comments it has', () => {
  expect(rootOf(Buffer.from(`<!DOCTYPE a [${'<!-- --><?a ?>'.repeat(999)}`))?.name).not.toBe('a');
});

const DTD = '<!-- c --><!ELEMENT a (#PCDATA)><!ENTITY e "text"><!ENTITY % p \'a\'><!ATTLIST a b CDATA "x">';
property(
  'a DTD that passes as self-contained has no external entity for libxml2',
  [editedText([DTD], ['SYSTEM ', '<!--', '-->', '"'])],
  (text) => {
    let declared = '';
    try {
      declared = parseXml(`<!DOCTYPE a [${selfContainedDtd(text)}]><a/>`, { nonet: true }).toString();
    } catch (error) {
      expect(error).not.toBeInstanceOf(TypeError);
    }
    expect(declared).not.toMatch(/^<!ENTITY (% )?[^\s%]+ SYSTEM/m);
  },
  { share: 0.5, examples: [[DTD.replace('"text"', 'SYSTEM "e"')]] },
);

const tag = (name, ...content) => `<${name}>${content.join('')}</${name.split(' ')[0]}>`;
const styleOf = (filter) =>
  tag(
    'StyledLayerDescriptor',
    tag(
      'UserStyle',
      tag(
        'FeatureTypeStyle',
        tag(
          'Rule',
          tag('Filter', filter),
          tag('MinScaleDenominator', 1),
          tag('PointSymbolizer uom="pixel"', tag('WellKnownName', 'circle')),
          tag('TextSymbolizer', tag('Label', 'a ', tag('PropertyName', 's'))),
        ),
      ),
    ),
  );
const [N, S] = ['n', 's'].map((name) => tag('PropertyName', name));
const literal = (value) => tag('Literal', value);
const ROWS = [null, -1, 0, 2, 10].flatMap((n) => [null, 'a', 'Ä', "a'", '[a]', 'a*', '01'].map((s) => ({ n, s })));
const database = new Database(':memory:').exec('CREATE TABLE t (n REAL, s TEXT, dockwps_dimension)');
for (const row of ROWS) database.prepare('INSERT INTO t VALUES (@n, @s, 0)').run(row);
const matches = (filter) =>
  database
    .prepare(
      `SELECT ${conditionOf(
        filter,
        new Map([
          ['n', 'n'],
          ['s', 's'],
        ]),
      )} FROM t`,
    )
    .pluck()
    .all();

const small = fc.integer({ min: -2, max: 11 });
const words = textOf(['a', 'A', 'ä', "'", '[', ']', '*', '.', '0', '1'], 3);
/** Each is a filter, and what it says of a row. */
const { filter } = fc.letrec((tie) => ({
  filter: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(
      fc.constant([tag('PropertyIsNull', S), ({ s }) => s === null]),
      small.map((value) => [
        tag('PropertyIsLessThan', tag('Mul', N, literal(2)), literal(value)),
        ({ n }) => n !== null && n * 2 < value,
      ]),
      small.map((value) => [
        tag('PropertyIsBetween', N, tag('LowerBoundary', literal(0)), tag('UpperBoundary', literal(value))),
        ({ n }) => n !== null && n >= 0 && n <= value,
      ]),
      words.map((word) => [tag('PropertyIsNotEqualTo', S, literal(word)), ({ s }) => s !== null && s !== word]),
      words.map((word) => [
        tag('PropertyIsEqualTo matchCase="false"', S, literal(word)),
        ({ s }) => s?.toLowerCase() === word.toLowerCase(),
      ]),
      words.map((word) => [
        tag('PropertyIsLike', S, literal(word)),
        ({ s }) => s !== null && RegExp(`^${word.replace(/[[\]]/g, '\\$&').replaceAll('*', '.*')}$`).test(s),
      ]),
    ),
    tie('filter').map(([xml, holds]) => [tag('Not', xml), (row) => !holds(row)]),
    fc
      .tuple(fc.constantFrom(['And', 'every'], ['Or', 'some']), fc.array(tie('filter'), { minLength: 1, maxLength: 3 }))
      .map(([[name, method], all]) => [
        tag(name, ...all.map(([xml]) => xml)),
        (row) => all[method](([, holds]) => holds(row)),
      ]),
  ),
}));

property("an SLD's filter picks in SQLite the rows that it describes", [filter], async ([xml, holds]) => {
  const { vector } = await readSld(new MemoryBlob(styleOf(xml)));
  expect(matches(vector[0][0].filter)).toEqual(ROWS.map((row) => Number(holds(row))));
});

const styles = [
  projectText('process-configs/styles/hillshade.sld'),
  ...fc.sample(filter, { numRuns: 6, seed: 1 }).map(([xml]) => styleOf(xml)),
];
readsOrRefuses(
  'an SLD that is accepted has finite stops, and filters that are SQL',
  [editedXml(styles)],
  async (text) => {
    const { raster, vector = [] } = await readSld(new MemoryBlob(text));
    for (const { value, colour } of raster?.colourMap.stops ?? [])
      expect([value, ...colour].every(Number.isFinite)).toBe(true);
    for (const rule of vector.flat())
      if (rule.filter) for (const found of matches(rule.filter)) expect([0, 1]).toContain(found);
  },
);

const anyText = fc.oneof(fc.string({ unit: 'binary', maxLength: 4 }), textOf([...'a1.-:<&" ª×·ü']));
property(
  'feature info in GML is well-formed for any names and values',
  [fc.array(fc.tuple(anyText, anyText), { maxLength: 3 })],
  async (row) => {
    const pieces = featureInfo(new MemoryBlob(JSON.stringify([row])), { type: 'application/vnd.ogc.gml' }, 'out', {
      kind: 'vector',
    });
    expect(parseXml(await joined(pieces)).find('/*/*/*/*')).toHaveLength(row.length);
  },
  { share: 0.5 },
);
