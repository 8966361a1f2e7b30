// Made-up tools get the same command line from dockwps as from cwltool, the reference runner.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dockwps, execute } from '../../support/cli.js';
import { temporaryFolder } from '../../support/files.js';

const TOOLS = 40;
/** Debian's cwltool quotes a word for the shell only if it has a letter. */
const word = fc.stringMatching(/^[a-c][a-c $'"*;é=\\-]{1,5}$/u);
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const binding = fc.record({
  position: maybe(fc.integer({ min: -1, max: 2 })),
  prefix: fc.constantFrom('-p', '--long='),
  separate: maybe(fc.boolean()),
});
const bare = fc.record({ position: maybe(fc.integer({ min: -1, max: 2 })) });
const anyBinding = maybe(fc.oneof(binding, bare));

const scalar = fc.oneof(
  word.map((value) => ({ type: 'string', value })),
  fc.integer().map((value) => ({ type: 'int', value })),
  fc.constant({ type: ['null', 'string'], value: null }),
  fc.constant({ type: { type: 'enum', symbols: ['near', 'far'] }, value: 'far' }),
);
const list = (items) =>
  fc.tuple(items, fc.nat(3), anyBinding).map(([{ type, value }, length, inputBinding]) => ({
    type: { type: 'array', items: type, inputBinding },
    value: Array(length).fill(value),
  }));
const words = fc.array(word, { maxLength: 3 }).map((value) => ({ type: { type: 'array', items: 'string' }, value }));
// The standard gives an empty list no prefix. cwltool gives it one if an expression has made the list.
const someWords = words.filter(({ value }) => value.length > 0);
const field = (typed) =>
  fc.oneof(
    { weight: 5, arbitrary: fc.tuple(typed, anyBinding).map(([own, inputBinding]) => ({ ...own, inputBinding })) },
    fc.tuple(fc.boolean(), binding).map(([value, inputBinding]) => ({ type: 'boolean', value, inputBinding })),
    fc.tuple(words, binding).map(([own, keys]) => ({ ...own, inputBinding: { ...keys, itemSeparator: ',' } })),
    fc
      .tuple(someWords, bare)
      .map(([own, keys]) => ({ ...own, inputBinding: { ...keys, prefix: '-v', valueFrom: '$(self)' } })),
  );
const fields = (typed) =>
  fc.dictionary(fc.stringMatching(/^[a-cA-B]{1,2}$/), field(typed), { minKeys: 1, maxKeys: 4, noNullPrototype: true });
const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
const record = fields(fc.oneof(scalar, words)).map((own) => ({
  type: { type: 'record', fields: mapValues(own, ({ value: _, ...keys }) => keys) },
  value: mapValues(own, ({ value }) => value),
}));

// That cwltool also fails on any list of records that have no SchemaDefRequirement.
const tool = fc
  .tuple(
    fields(fc.oneof(scalar, words, list(words), record)),
    fc.array(fc.tuple(word, binding), { maxLength: 2 }),
    fc.boolean(),
  )
  .map(([inputs, more, isShell]) => ({
    class: 'CommandLineTool',
    requirements: isShell ? { ShellCommandRequirement: {} } : {},
    baseCommand: ['printf', '[%s]'],
    arguments: more.map(([valueFrom, keys]) => ({ ...keys, valueFrom })),
    inputs: mapValues(inputs, ({ value, ...keys }) => ({ ...keys, default: value })),
    stdout: 'line',
    outputs: {
      line: { type: 'string', outputBinding: { glob: 'line', loadContents: true, outputEval: '$(self[0].contents)' } },
    },
  }));

test('bindings of every kind give the same arguments', { timeout: 300_000 }, async () => {
  const tools = Object.fromEntries(fc.sample(tool, TOOLS).map((each, index) => [`tool${index}`, each]));
  const cwd = temporaryFolder({
    'all.cwl': {
      ...{ cwlVersion: 'v1.2', class: 'Workflow', inputs: {} },
      outputs: Object.fromEntries(
        Object.keys(tools).map((id) => [`of-${id}`, { type: 'string', outputSource: `${id}/line` }]),
      ),
      steps: mapValues(tools, (run) => ({ run, in: {}, out: ['line'] })),
    },
  });
  const ours = await dockwps(['cwl', '--quiet', '--runtime', 'host', 'all.cwl'], { cwd });
  const theirs = await execute('cwltool', ['--quiet', '--no-container', 'all.cwl'], { cwd });
  expect([ours.code, theirs.code], ours.stderr + theirs.stderr).toEqual([0, 0]);
  const [own, reference] = [ours, theirs].map(({ stdout }) => JSON.parse(stdout));
  expect(new Set(Object.values(reference)).size).toBeGreaterThan(TOOLS / 2);
  for (const [id, each] of Object.entries(tools))
    expect.soft(own[`of-${id}`], JSON.stringify(each)).toBe(reference[`of-${id}`]);
});
