import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { resolveSettings } from '../../src/app/settings.js';
import { loadCwl } from '../../src/cwl/process/load.js';
import { temporaryFolder } from '../support/files.js';

const settings = resolveSettings([]);

async function load(text, others = {}) {
  const folder = temporaryFolder({ 'main.cwl': text, ...others });
  return loadCwl(join(folder, 'main.cwl'), { given: [folder], downloads: folder, offline: true }, settings);
}

const TOOL = 'cwlVersion: v1.2\nclass: CommandLineTool\n';
const EMPTY = `${TOOL}inputs: []\noutputs: []\n`;
const FLOW = 'cwlVersion: v1.2\nclass: Workflow\ninputs: {n: int}\noutputs: []\nsteps:\n';
const STEP = { 'step.cwl': `${TOOL}inputs: {x: int}\noutputs: {y: int}\n` };
const laughs = (first) =>
  Array.from({ length: 9 }, (_, at) => `s:a${at + 1}: &a${at + 1} [${Array(9).fill(`*a${at}`)}]\n`)
    .join('')
    .replace(/^/, `s:a0: &a0 ${first}\n`);

describe('a fault gives its file, its line and what was expected', () => {
  test.each([
    ['a: [', /main.cwl:1: it is not YAML/],
    ['# old line breaks\rcwlVersion: draft-3\r', /main.cwl:2: cwlVersion: expected one of/],
    ['- a', /main.cwl:1: expected a CWL document, which is a mapping, found a list/],
    ['class: Workflow', /main.cwl:1: expected the key "cwlVersion"/],
    ['cwlVersion: draft-3', /main.cwl:1: cwlVersion: expected one of v1.0, v1.1, v1.2, found "draft-3"/],
    [`${TOOL}inputs: []`, /main.cwl:1: expected the key "outputs"/],
    [`${EMPTY}baseComand: ls`, /main.cwl:5: baseComand: expected one of the keys .* the nearest is "baseCommand"/],
    [`${EMPTY}stdout: a\nstdout: b`, /main.cwl:6: stdout: expected this key only once/],
    [`${TOOL}outputs: []\ninputs:\n  a: strng`, /main.cwl:5: a: expected a type: .* found "strng"/],
    [
      `${TOOL}outputs: []\ninputs:\n- {id: a, type: int}\n- {id: "#a", type: int}`,
      /main.cwl:6: id: expected the name "a" only once/,
    ],
    [
      `${TOOL}outputs: []\ninputs:\n  a:\n    type: int\n    default: x`,
      /main.cwl:5: a: its default is invalid: expected int, found "x"/,
    ],
    [
      `${TOOL}outputs: []\ninputs:\n  a: {type: int, inputBinding: {separate: no}}`,
      /main.cwl:5: separate: expected true or false, found "no"/,
    ],
    [
      `${EMPTY}requirements:\n  MPIRequirement: {}`,
      /main.cwl:6: MPIRequirement: the requirement "MPIRequirement" is not supported/,
    ],
    [
      `${EMPTY}requirements:\n  DockerRequirement:\n    dockerFile: FROM x`,
      /main.cwl:7: dockerFile: images are not built/,
    ],
    [`${EMPTY}hints:\n  DockerRequirement:\n    dockerPul: x`, /main.cwl:7: dockerPul: .* the nearest is "dockerPull"/],
    [
      `${EMPTY}requirements:\n  cwltool:Secrets: {secrets: [key]}`,
      /main.cwl:6: Secrets: expected the name of an input, found "key"/,
    ],
    [
      `${EMPTY}doc: {$include: absent.txt}`,
      /main.cwl:5: \$include: "absent.txt" cannot be read: there is no such file/,
    ],
    [`${EMPTY}hints: {$import: main.cwl}`, /main.cwl:5: \$import: "main.cwl" imports itself/],
    ['cwlVersion: v1.2\nclass: Operation', /main.cwl:2: class: an Operation only describes a step/],
    [
      `${FLOW}  a: {run: step.cwl, in: {x: m}, out: []}`,
      /main.cwl:6: x: expected an input of the workflow, or a step's output \(n\), found "m"/,
    ],
    [`${FLOW}  a: {run: step.cwl, in: {x: other/n}, out: []}`, /found "other\/n"/],
    [
      `${FLOW}  a: {run: step.cwl, in: {x: n}, out: [z]}`,
      /main.cwl:6: out: expected an output of what the step runs \(y\), found "z"/,
    ],
    [
      `${FLOW}  a: {run: step.cwl, in: {}, out: []}`,
      /main.cwl:6: a: expected a source, a default or a valueFrom for the required input "x"/,
    ],
    [
      `${FLOW}  a: {run: step.cwl, in: {x: n}, out: [], scatter: x}`,
      /main.cwl:6: scatter: it needs ScatterFeatureRequirement/,
    ],
    [
      `${FLOW.replace('int', 'File')}  a: {run: step.cwl, in: {x: n}, out: []}`,
      /main.cwl:6: x: expected int, but "n" gives File here/,
    ],
    [
      `${FLOW}  a: {run: step.cwl, in: {x: b/y}, out: [y]}\n  b: {run: step.cwl, in: {x: a/y}, out: [y]}`,
      /the steps form a cycle: "a" needs "b" needs "a"/,
    ],
    [`${FLOW}  a: {run: main.cwl, in: {}, out: []}`, /main.cwl:6: run: a workflow cannot run itself/],
    [`${FLOW}  a: {run: "#none", in: {}, out: []}`, /main.cwl:6: run: there is no process "none"/],
  ])('%#', async (text, message) => {
    expect((await load(text, STEP)).problems).toEqual([expect.stringMatching(message)]);
  });

  test('also in a file that another imports', async () => {
    const report = await load(`${TOOL}outputs: []\ninputs: {$import: parts/in.yml}`, {
      'parts/in.yml': 'a: int\nb: 5',
    });
    expect(report.problems).toEqual([expect.stringMatching(/^parts\/in.yml:2: b: expected a type/)]);
  });
});

describe('what a small document can grow to is bounded', () => {
  const doubling = Array.from(
    { length: 30 },
    (_, at) => `  - {name: t${at + 1}, type: record, fields: {a: t${at}, b: t${at}}}\n`,
  );
  const calls = Object.fromEntries(
    Array.from({ length: 20 }, (_, at) => [
      `w${at}.cwl`,
      `${FLOW}  a: {run: w${at + 1}.cwl, in: {n: n}, out: []}\n  b: {run: w${at + 1}.cwl, in: {n: n}, out: []}\nrequirements: {SubworkflowFeatureRequirement: {}}`,
    ]),
  );
  test.each([
    ['aliases', `${EMPTY}${laughs('x')}`, /repeat more than the limit/],
    [
      'aliases of a long text',
      `${EMPTY}s:a: &a ${'x'.repeat(100_000)}\ns:b: [${Array(200).fill('*a')}]`,
      /repeat more than the limit/,
    ],
    ['inclusions', `${EMPTY}s:b: [${Array(200).fill('{$include: long.txt}')}]`, /repeat more than the limit/],
    ['nesting', `${EMPTY}s:a: ${'['.repeat(300)}${']'.repeat(300)}`, /--max-depth/],
    ['nesting past any stack', `${EMPTY}s:a: ${'['.repeat(20_000)}${']'.repeat(20_000)}`, /--max-depth/],
    [
      'types',
      `${TOOL}outputs: []\ninputs: {a: t30}\nrequirements:\n- class: SchemaDefRequirement\n  types:\n  - {name: t0, type: enum, symbols: [a]}\n${doubling.join('')}`,
      /the type has more than/,
    ],
    ['steps', calls['w0.cwl'], /--max-steps/],
  ])('by %s', async (_, text, message) => {
    const others = { ...calls, 'w20.cwl': `${FLOW}  []`, 'long.txt': 'x'.repeat(100_000) };
    expect((await load(text, others)).problems).toEqual([expect.stringMatching(message)]);
  });
});

test('labels, docs, defaults, formats and types become the description', async () => {
  const { definition, warnings } = await load(`${TOOL}
$namespaces: {s: "https://schema.org/", iana: "https://www.iana.org/assignments/media-types/"}
id: clip
label: Clip
doc: [One., Two.]
s:softwareVersion: 1.10
s:keywords: a, b
hints: {"s:Unknown": {}}
inputs:
  size: {type: long, default: 9007199254740993, label: Size, doc: In metres.}
  bands: {type: "string[]", default: [green, nir]}
  mode: {type: ["null", {type: enum, symbols: [near, "#clip/mode/cubic"]}]}
  image: {type: File, format: ["iana:image/tiff", "iana:image/png"]}
  some: [File, "File[]"]
  scene: Directory?
  pair: {type: {type: record, fields: {a: int}}, default: {a: 1}}
outputs: {log: stdout, counts: "int[]", tiles: "File[]", scenes: "Directory[]", ok: boolean?}`);
  expect(definition).toMatchObject({
    title: 'clip',
    label: 'Clip',
    abstract: 'One.\nTwo.',
    version: '1.10',
    keywords: ['a', 'b'],
  });
  expect(definition.input).toMatchObject([
    { title: 'size', type: 'int', default: '9007199254740993', label: 'Size', abstract: 'In metres.' },
    { type: 'string', maxOccurs: 10_000, defaultList: ['green', 'nir'], optional: true },
    { type: 'string', allowed: ['near', 'cubic'], optional: true, maxOccurs: 1 },
    { type: 'file', mimeTypes: ['image/tiff', 'image/png'], optional: false },
    { type: 'file', maxOccurs: 10_000 },
    { type: 'directory', stac: true, optional: true },
    { type: 'json', optional: true },
  ]);
  expect(definition.output.map(({ type, stac, optional }) => [type, !!stac, optional])).toEqual([
    ['file', false, false],
    ['json', false, false],
    ['directory', false, false],
    ['directory', true, false],
    ['boolean', false, true],
  ]);
  expect(warnings).toEqual([
    expect.stringMatching(/main.cwl:10: .*"s:Unknown" is not supported \(the hint is ignored\)/),
  ]);
});

test('a $graph with no "main" stands for its outermost workflow, and a URL is found under --schemas', async () => {
  const types = 'example.org/types.yml';
  const flow = (id, run) => ({
    class: 'Workflow',
    id,
    requirements: {
      SubworkflowFeatureRequirement: {},
      SchemaDefRequirement: { types: [{ $import: `https://${types}` }] },
    },
    inputs: { a: `https://${types}#Kind` },
    outputs: [],
    steps: run ? { s: { run, in: { a: 'a' }, out: [] } } : [],
  });
  const graph = { cwlVersion: 'v1.0', $graph: [flow('inner'), flow('outer', '#inner')] };
  expect((await load(graph, { [types]: '- {name: Kind, type: enum, symbols: [x]}' })).definition).toMatchObject({
    title: 'outer',
    input: [{ allowed: ['x'] }],
  });
  expect((await load(graph)).problems).toEqual([expect.stringMatching(/types.yml" cannot be read: .* --schemas/)]);
});
