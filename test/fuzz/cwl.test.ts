import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect } from 'vitest';
import { parse, parseDocument, stringify } from 'yaml';
import { resolveSettings } from '../../src/app/settings.js';
import { DataError } from '../../src/common/errors.js';
import { dataOf, NOWHERE } from '../../src/cwl/document/locations.js';
import { readPackage } from '../../src/cwl/document/read-package.js';
import { parseYaml } from '../../src/cwl/document/yaml.js';
import { Evaluator } from '../../src/cwl/expressions/evaluator.js';
import { keysOf, lookUp } from '../../src/cwl/expressions/references.js';
import { piecesOf } from '../../src/cwl/expressions/scan.js';
import { isFolder } from '../../src/cwl/files/entries.js';
import { Ontologies } from '../../src/cwl/files/ontologies.js';
import { pack, unpack } from '../../src/cwl/files/parcel.js';
import { FileStore } from '../../src/cwl/files/store.js';
import { prepareInputs } from '../../src/cwl/inputs.js';
import { indentedJson, jsonOf, parseValue } from '../../src/cwl/json.js';
import { LocalDocuments } from '../../src/cwl/process/load.js';
import { Secrets } from '../../src/cwl/secrets.js';
import { matcherOf } from '../../src/cwl/tool/wildcards.js';
import { misfit } from '../../src/cwl/types.js';
import { allFilesIn } from '../../src/cwl/values.js';
import { readCwlUnit } from '../../src/deployment/cwl-unit.js';
import { editedJson, editedText, jsonText, textOf } from '../support/arbitraries.js';
import { temporaryFolder } from '../support/files.js';
import { property, readsOrRefuses } from '../support/properties.js';

const settings = { ...resolveSettings([]), allowImage: ['*'] };
const yamlData = (text) => dataOf(parseYaml(text, { url: NOWHERE, name: 'a', namespaces: new Map() }, 64));

const TOOL = `cwlVersion: v1.2
class: CommandLineTool
id: tool
$namespaces: {s: "https://schema.org/"}
s:version: 1.10
requirements:
  InlineJavascriptRequirement: {expressionLib: ["var a = 1;"]}
  DockerRequirement: {dockerPull: a/b}
  ResourceRequirement: {coresMin: 1, ramMax: $(inputs.n)}
  EnvVarRequirement: {envDef: {A: b}}
  InitialWorkDirRequirement: {listing: [{entryname: a, entry: $(inputs.f), writable: true}]}
  SchemaDefRequirement: {types: [{name: pair, type: record, fields: {a: int, b: "string[]?"}}]}
baseCommand: [echo]
arguments: [{valueFrom: "\${return 1}", position: 2}]
inputs:
  n: &n {type: int, default: 1, inputBinding: {prefix: -n}}
  m: *n
  f: {type: File?, secondaryFiles: [^.idx], format: "s:a"}
  p: {type: pair, default: {a: 1}}
  e: {type: {type: enum, symbols: [a, b]}}
outputs:
  out: stdout
  all: {type: "File[]", outputBinding: {glob: "*"}}
`;
const FLOW = `cwlVersion: v1.2
$graph:
- {id: one, class: ExpressionTool, inputs: {x: int}, outputs: {y: int}, expression: $(inputs)}
- id: main
  class: Workflow
  requirements: [{class: ScatterFeatureRequirement}, {class: MultipleInputFeatureRequirement}]
  inputs: {all: "int[]", n: {type: int, default: 2}}
  outputs: {y: {type: int, outputSource: [b/y, n], pickValue: first_non_null}}
  steps:
    a: {run: "#one", scatter: x, in: {x: all}, out: [y]}
    b: {run: "#one", when: $(inputs.x), in: {x: {source: n, default: 1}}, out: [y]}
`;
const EXTRAS = [
  ...[
    'File',
    'Directory[]',
    'Any',
    'stdin',
    'pair',
    'Workflow',
    'v1.0',
    '#main',
    'a/y',
    '<<',
    '$import',
    '$include',
    '$mixin',
  ],
  ...['other.cwl', 'other.cwl#tool', 'other.cwl#%', 'a%2Fb', '%zz', 'file://host/a', '#%'].flatMap((name) => [
    { $import: name },
    { run: name },
  ]),
  ...[
    { $schemas: ['%'] },
    { default: { class: 'File', location: '%' } },
    { default: { class: 'Directory', listing: 1 } },
  ],
];
const documents = fc.oneof(
  editedJson([parse(TOOL), parse(FLOW)], EXTRAS),
  editedText([TOOL, FLOW], ['&n ', '*n', '? ', '- ', '!!set ', '\n']),
);
const importing = (name) => [`${TOOL}doc: {$import: "${name}"}`];

readsOrRefuses(
  'CWL that is deployed becomes a process',
  [documents],
  (text) => {
    const { definition, problems } = readCwlUnit({ text }, {}, { id: 'a' }, settings);
    if (problems.length) throw new DataError(problems.join());
    expect(definition.input.every(({ title, type }) => typeof title === 'string' && typeof type === 'string')).toBe(
      true,
    );
  },
  { share: 0.5 },
);

const folder = temporaryFolder({ 'other.cwl': TOOL });
const main = pathToFileURL(join(folder, 'main.cwl'));
function readFile(text) {
  const local = new LocalDocuments(folder, {}, settings);
  local.provide(main, text);
  return readPackage(local.documents, main, settings).main;
}
readsOrRefuses(
  'a CWL file is read with what it imports',
  [editedJson([parse(TOOL), parse(FLOW)], EXTRAS.slice(13))],
  readFile,
  {
    share: 0.25,
    examples: ['other.cwl#%', 'a%2Fb', '%zz', '%00', 'file://host/a'].map(importing),
  },
);

const { inputs } = readFile(TOOL);
const GOOD = { n: 1, m: 2, f: { class: 'File' }, p: { a: 1, b: ['c'] }, e: 'a' };
property('a value fits a type exactly if it has its form', [editedJson([GOOD], [2 ** 31, 'b'])], (text) => {
  const { n = null, p = null, e = null } = Object(JSON.parse(text));
  const isInt = (value) => value === (value | 0);
  const isTexts = (value) => Array.isArray(value) && value.every((each) => typeof each === 'string');
  const fits = (name, value) => !misfit(inputs.find(({ id }) => id === name).type, value);
  const isInteger = (value) => typeof value === 'number' && isInt(value);
  expect([fits('n', n), fits('p', p), fits('e', e)]).toEqual([
    isInteger(n),
    isInteger(p?.a) && isTexts(p.b ?? []),
    e === 'a' || e === 'b',
  ]);
});

const READER = readFile(`cwlVersion: v1.2
class: CommandLineTool
inputs:
  f: {type: File, loadContents: true, secondaryFiles: [^.idx?], format: "https://example.org/a"}
  d: {type: Directory?, loadListing: deep_listing}
  r: {type: ["null", {type: record, fields: {all: "File[]", e: {type: {type: enum, symbols: [a]}}}}]}
  any: Any?
outputs: []
`);
const literal = (basename) => ({ class: 'File', basename, contents: 'x' });
const JOB = {
  f: { ...literal('a.txt'), format: 'https://example.org/a', secondaryFiles: [literal('a.idx')] },
  d: { class: 'Directory', basename: 'd', listing: [literal('b'), { class: 'Directory', listing: [literal('c')] }] },
  r: { all: [literal('e')], e: 'a' },
  any: [literal('g')],
};
const ontologies = new Ontologies(settings);
readsOrRefuses(
  "an input object's files each have data and a safe name, and none is this machine's",
  [
    editedJson(
      [JOB],
      ['Directory', 'File', { location: main.href.replace('main', 'other') }, { path: '_:a' }, { size: 9 }],
    ),
  ],
  async (text) => {
    const given = parseValue(text, 64);
    if (typeof given !== 'object' || !given) throw new DataError('it is no input object');
    const execution = { note() {}, signal: new AbortController().signal, scratch: { collect() {} } };
    const store = new FileStore(execution);
    const run = { store, execution, ontologies, evaluator: new Evaluator(), isUsersOwn: false };
    for (const file of allFilesIn(await prepareInputs(READER, given, run, true))) {
      const entry = store.entryOf(file);
      expect(file.basename).toMatch(/^(?!\.{1,2}$)[^/]+$/);
      expect([file.class, file.size]).toEqual(isFolder(entry) ? ['Directory', undefined] : ['File', entry.blob.size]);
    }
    expect(store.paths().size).toBe(0);
  },
  { share: 0.5 },
);

const plainJson = jsonText().map((text) => JSON.parse(text.replace(/-0\b|\d{16,}/g, '1')));
property(
  'YAML is read as the library wrote it',
  [plainJson, fc.constantFrom('flow', 'block')],
  (value, collectionStyle) => {
    const text = stringify(value, { collectionStyle });
    // The library writes a few texts that it cannot read back.
    fc.pre(parseDocument(text).errors.length === 0 && isDeepStrictEqual(parse(text), value));
    expect(yamlData(text)).toEqual(value);
  },
  { share: 0.5 },
);

const keys = fc.constantFrom('a', 'b"', 'coordinates');
property(
  'a value keeps its long integers in JSON, in YAML and in a parcel',
  [jsonText(keys, fc.constant(' '))],
  async (given) => {
    const text = given.replace(/-0\b/g, '0');
    const value = parseValue(text, 9);
    expect(value).toEqual(yamlData(text));
    expect([jsonOf(value), indentedJson(value)].map((each) => parseValue(each, 9))).toEqual([value, value]);
    const holder = { store: new FileStore(), secrets: new Secrets([]), digest: 'a' };
    expect(await unpack(pack(value, holder).json, [], holder)).toEqual(value);
  },
  { share: 0.5, examples: [['{"coordinates": [9007199254740993]}']] },
);

const { code } = fc.letrec((tie) => ({
  code: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom('a', '1', '")}"', "'\\')'", '`}`', '/[)/]\\/}/', '/* ) } " */ a', "// ) '\n a", 'a / 2'),
    fc
      .tuple(
        fc.constantFrom('(#)', '[#, #]', '({a: #})', 'f(#) / (#)', '# + #', 'a ? # : #', '(function () { return #; })'),
        tie('code'),
        tie('code'),
      )
      .map(([form, ...parts]) => form.replace(/#/g, () => parts.pop())),
  ),
}));
const expression = fc
  .tuple(code, fc.boolean())
  .map(([text, isBody]) => ({ code: isBody ? `{ return ${text}; }` : `(${text})` }));
property(
  'expressions end where JavaScript ends them',
  [fc.array(fc.tuple(textOf([...'a$(){}\\"'], 4), expression), { maxLength: 3 }), fc.constantFrom('v1.0', 'v1.2')],
  (pairs, version) => {
    for (const [, each] of pairs) new Function(each.code);
    const text = pairs.map(([plain, each]) => `${plain.replace(/\\|\$[({]/g, '\\$&')}$${each.code}`).join('');
    expect(piecesOf(text, version)).toEqual(pairs.flat().filter(Boolean));
  },
);

const context = { inputs: { a: [[1], { a: 'xy' }], "b'": { a: 2, length: 3 }, length: [] } };
readsOrRefuses(
  'a parameter reference gives what JavaScript gives',
  [textOf(['.a', '.a', '["a"]', '[0]', '[1]', "['b\\'']", '.length', '.constructor'], 3)],
  (path) => {
    expect(lookUp(keysOf(`(inputs${path})`), context)).toEqual(
      new Function('inputs', `return inputs${path}`)(context.inputs),
    );
  },
);

const SETS = [
  '[ab]',
  '[!a]',
  '[a-c]',
  '[]a]',
  '[!]]',
  '[a-]',
  '[a\\]]',
  '[a\\-c]',
  '[*]',
  ...['alpha', 'punct', 'blank', 'print', 'graph', 'cntrl'].map((name) => `[[:${name}:]]`),
];
const NAMES = [...'abc-]\\*! ', 'ab', 'a.b', 'aab', 'ba]', 'a]', '\\]'];
property(
  'a wildcard matches the names that it matches in sh',
  [
    fc.array(textOf(['a', 'b', '*', '*', '?', '\\*', '\\a', ']', ...SETS], 3, 1), {
      minLength: 1,
      maxLength: 20,
      size: 'max',
    }),
  ],
  (patterns) => {
    const script = patterns
      .map((pattern) => `for n; do case $n in ${pattern}) printf '%s/' "$n";; esac; done; echo`)
      .join('\n');
    const theirs = String(execFileSync('sh', ['-c', script, 'sh', ...NAMES])).split('\n');
    for (const [at, pattern] of patterns.entries())
      expect(NAMES.filter(matcherOf(pattern)), pattern).toEqual(theirs[at].split('/').slice(0, -1));
  },
  { share: 0.05, examples: [[['[a\\-c]', '[a\\]]', '[[:blank:]]', '[[:print:]]']]] },
);
