import fc from 'fast-check';
import { expect } from 'vitest';
import { stringify } from 'yaml';
import { checked, tokenSchema } from '../../src/access/token-file.js';
import { resolveSettings } from '../../src/app/settings.js';
import { parseConfig } from '../../src/common/config-file.js';
import { DataError } from '../../src/common/errors.js';
import { readPackage } from '../../src/deployment/read-package.js';
import { importDefinitions } from '../../src/import/import.js';
import { readDefinition } from '../../src/process/load.js';
import { COPY, rasc, toolspec } from '../import/sources.js';
import { editedJson, editedText, editedXml, jsonText } from '../support/arbitraries.js';
import { argument, program, stdin } from '../support/definitions.js';
import { projectText, property, readsOrRefuses } from '../support/properties.js';

const settings = { ...resolveSettings([]), allowImage: ['*'] };

/** The definition, unless the report has problems. */
function definitionIn({ definition, problems }) {
  if (problems.length) throw new DataError(problems.join('; '));
  expect(definition.title).toBeTypeOf('string');
  return definition;
}

const shipped = ['contours', 'mecab', 'tmalign', 'reproject', 'hillshade', 'echo'].map((name) =>
  parseConfig(projectText(`process-configs/${name}.json`)),
);
readsOrRefuses(
  'a definition is read',
  [editedJson(shipped)],
  (text) => definitionIn(readDefinition(JSON.parse(text), 'a.json')),
  { examples: [[JSON.stringify({ ...shipped[0], method: { kind: 'comparison', measures: [{ toString: 1 }] } })]] },
);

const ECHO = program('echo', ['cat'], { input: [stdin(), argument('n', 'int', { default: '1' })] });
const echo = definitionIn(readDefinition(ECHO, 'echo.json'));
const WORKFLOW = {
  id: 'flow',
  version: '1.0',
  examples: { one: { text: 'a' } },
  process: 'echo',
  inputs: {
    in: {
      process: '/ogcapi/processes/echo',
      inputs: { in: { $input: 'text' }, n: { $input: 'n', default: 2 } },
      outputs: { out: {} },
    },
    n: {
      process: 'https://example.org/processes/a',
      inputs: { a: [1, { href: 'https://example.org/a' }] },
      outputs: { b: {} },
    },
  },
  outputs: { out: { $output: 'result' } },
};
const DOCKER = {
  processDescription: {
    id: 'a',
    keywords: ['b'],
    inputs: {
      n: {
        title: 'N',
        minOccurs: 0,
        maxOccurs: 'unbounded',
        schema: { type: 'integer', minimum: 1, default: 2, enum: [1, 2] },
      },
      f: { schema: { oneOf: [{ type: 'string', contentMediaType: 'image/tiff', contentEncoding: 'base64' }] } },
      l: { schema: { type: 'array', maxItems: 3, items: { type: 'string', format: 'date' } } },
    },
    outputs: { out: { schema: { type: 'string', contentMediaType: 'text/csv' } } },
  },
  executionUnit: {
    type: 'docker',
    image: 'a/b',
    config: { cpuMax: 1 },
    bindings: { inputBindings: { n: { prefix: '-n', position: 1 } }, outputBindings: { out: { glob: 'a.csv' } } },
  },
};
const CWL = {
  cwlVersion: 'v1.2',
  class: 'CommandLineTool',
  id: 'a',
  hints: { DockerRequirement: { dockerPull: 'a/b' } },
  inputs: {},
  outputs: { out: 'stdout' },
};
const CWL_URL = 'https://example.org/a.cwl';
const resources = JSON.stringify({ documents: { [CWL_URL]: JSON.stringify(CWL) } });
const UNITS = [
  ECHO,
  { executionUnit: [{ unit: ECHO }] },
  { executionUnit: { value: CWL } },
  { executionUnit: { value: JSON.stringify(CWL) } },
  { executionUnit: { href: CWL_URL, type: 'application/cwl' } },
];

async function deployed(body, type = 'application/json') {
  const report = readPackage(
    { body, media_type: type, revision: 'r', base_url: 'http://here.invalid', resources },
    settings,
  );
  const find = async (name) => (name === 'echo' ? echo : Promise.reject(new DataError('there is no such process')));
  return definitionIn((await report.link?.(find)) ?? report);
}

for (const [name, samples, ...examples] of [
  [
    'a workflow',
    [WORKFLOW, { id: 'flow', steps: [{ process: 'echo', inputs: { in: 'a' } }] }],
    { ...WORKFLOW, id: { toString: 1 } },
  ],
  ['a docker unit', [DOCKER]],
  ['any other unit', UNITS, { executionUnit: { href: `${CWL_URL}#%` } }, { executionUnit: { href: { toString: 1 } } }],
])
  readsOrRefuses(
    `${name} is deployed`,
    [editedJson(samples, ['$input', '$output', 'process', 'echo', 'href', 'value'])],
    deployed,
    {
      examples: examples.map((each) => [JSON.stringify(each)]),
    },
  );

const YAML = `${stringify(ECHO)}keywords: &k [a, b]\naliases: *k\nlimits: {<<: &l {cpus: 1}}\nexamples: &e {one: {in: a}}\n`;
readsOrRefuses(
  'a definition in YAML is deployed',
  [editedText([YAML], ['&k ', '*k', '*e', '? ', '- ', '!!set ', '!!binary ', '\n'])],
  (text) => deployed(text, 'application/yaml'),
  {
    share: 0.5,
    examples: [
      [YAML.replace('[a, b]', '[*k]')],
      [YAML.replace('in: a', 'in: *e')],
      [YAML.replace('in: a', '{'.repeat(5000))],
    ],
  },
);

property(
  'comments and trailing commas change nothing in JSON',
  [jsonText(undefined, fc.constantFrom('', '/* " [ */', '// " }\n'))],
  (text) => {
    const outsideStrings = (pattern, by) =>
      text.replace(RegExp(`("(?:[^"\\\\]|\\\\.)*")|${pattern}`, 'g'), (all, string) => string ?? by(all));
    const plain = JSON.parse(outsideStrings('/\\*.*?\\*/|//.*\\n', () => ''));
    expect(parseConfig(text)).toEqual(plain);
    expect(parseConfig(`[${text},]`)).toEqual([plain]);
  },
);

const TOKEN = { name: 'a', sha256: '0'.repeat(64), processes: ['b'], rate: 1, deploy: true };
property(
  'a token is read with the rights that it states, or its key is named',
  [editedJson([TOKEN])],
  (text) => {
    const given = JSON.parse(text);
    if (!tokenSchema.safeParse(given).success) return expect(() => checked(tokenSchema, given)).toThrow(/^[\w.]*: /);
    const { deploy, processes } = checked(tokenSchema, given);
    expect([deploy, processes]).toEqual([given.deploy, given.processes]);
  },
  { share: 0.25 },
);

const TALK = {
  cmdLine: 'talk -x',
  delimiterIn: '\\n',
  environment: '<map><entry key="LANG"><value>C</value></entry></map>',
};
const LINE = 'A=b p --x=[in x:int=3] "a b" # note\n [in_out file y:xml("y.dtd")] <[in file i:raw] >[out file z:string]';
const foreign = fc.oneof(editedXml([toolspec(COPY), rasc(TALK)]), editedText([LINE], [...'"<>]']));
readsOrRefuses(
  'what is imported loads',
  [foreign],
  async (text) => {
    for (const { name, text: json } of (await importDefinitions(Buffer.from(text), 'a.xml', 'a/b')).files)
      expect(readDefinition(JSON.parse(json), name).problems).toEqual([]);
  },
  { share: 0.5 },
);
