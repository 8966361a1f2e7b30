import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { Evaluator } from '../../src/cwl/expressions/evaluator.js';
import { Interpreter } from '../../src/cwl/expressions/interpreter.js';
import { decimal, jsonOf, parseValue } from '../../src/cwl/json.js';
import { Secrets } from '../../src/cwl/secrets.js';
import { commandLine } from '../../src/cwl/tool/command-line.js';
import { LeftFiles } from '../../src/cwl/tool/left-files.js';
import { matcherOf } from '../../src/cwl/tool/wildcards.js';
import { namesOf } from '../../src/cwl/values.js';
import { scatterOf } from '../../src/cwl/workflow/scatter.js';

const interpreter = new Interpreter({ expressionMemory: 64 * 2 ** 20, expressionTimeout: 60 });
afterAll(() => interpreter.close());
const inputs = { n: 2, 'a b': ['x', { y: null }], big: 9007199254740993n };
const evaluate = (written, { library = undefined, version = 'v1.2', engine = interpreter } = {}) =>
  new Evaluator(engine, 256, new AbortController().signal).value(
    { written, place: 'f.cwl:3: key', version },
    { inputs, requirements: library === undefined ? {} : { InlineJavascriptRequirement: { library } } },
  );

describe('parameter references need no interpreter', () => {
  test.each([
    ['$(inputs.n)', 2],
    [' $(inputs.big)\n', 9007199254740993n],
    [`$(inputs['a b'][1].y)`, null],
    ['$(inputs["a b"].length)$(inputs.n)', '22'],
    [`=$(inputs['a b'])`, '=["x", {"y": null}]'],
    ['\\$(inputs.n) \\\\$(inputs.n) \\n', '$(inputs.n) \\2 \\n'],
    ['no \\\\ expression', 'no \\\\ expression'],
  ])('%s', async (written, value) => {
    expect(await evaluate(written, { engine: null })).toEqual(value);
    expect(await evaluate(written, { engine: null, library: '' })).toEqual(value);
  });

  test.each([
    ['$(inputs.m)', 'f.cwl:3: key: there is no "m" in inputs, which has only n, a b, big.'],
    ['$(inputs.constructor)', /there is no "constructor"/],
    ['$(inputs.n.length)', /there is no "length" in inputs.n, which is 2/],
    ['$(inputs.n + 1)', /needs InlineJavascriptRequirement/],
    ['a $(inputs.n', /expected a closing "\)"/],
  ])('%s fails', (written, message) => expect(evaluate(written)).rejects.toThrow(message));

  test('before v1.2, every backslash escapes', async () =>
    expect(await evaluate('\\$A $(inputs.n)', { version: 'v1.0' })).toBe('$A 2'));
});

// biome-ignore-start lint/suspicious/noTemplateCurlyInString: these are CWL's expressions
describe('JavaScript', () => {
  const run = (written) => evaluate(written, { library: 'function twice(x) { return 2 * x; }' });
  test.each([
    ['$(twice(inputs.n))', 4],
    ["${ // it's a } in a comment\n return ')}' + \"'\"; }", ")}'"],
    ['$("a)b".replace(/[)\'"]/g, "") + 8 / 2 / 2)!', 'ab2!'],
    ['$(inputs.absent || null)', null],
    ['$("é😀\\u0000")', 'é😀\0'],
    ['$([typeof require, typeof process, typeof std, typeof fetch].join())', 'undefined,undefined,undefined,undefined'],
  ])('%s', async (written, value) => expect(await run(written)).toEqual(value));

  test('leaves nothing for the next expression', async () => {
    await run('${ globalThis.left = 1; Array.prototype.left = 1; return inputs.n = 9; }');
    expect(await run('$([typeof left, typeof [].left, inputs.n + 0])')).toEqual(['undefined', 'undefined', 2]);
  });

  test.each([
    ['${ throw "bad box"; }', 'f.cwl:3: key: the expression failed: bad box.'],
    ['${ undeclared = 1; }', /ReferenceError/],
    ['$(1 +)', /SyntaxError/],
    ['${ if (inputs.n > 5) return 1; }', /its result is undefined/],
    ['-n $(inputs.m)', 'there is no "m" in inputs, which has only n, a b, big.'],
    ['$({a: 0 / 0})', /its result has NaN/],
    ['${ function f() { return f() + 1; } return f(); }', /stack/],
    ['${ var all = []; for (;;) all.push(new ArrayBuffer(1e6)); }', /needs over 64 MiB \(--expression-memory\)/],
  ])('%s fails, and the next one works', async (written, message) => {
    await expect(run(written)).rejects.toThrow(message);
    expect(await run('$(1 + 1)')).toBe(2);
  });
});
// biome-ignore-end lint/suspicious/noTemplateCurlyInString: see above

test('the fields of records in a list stay together on the command line', async () => {
  const bound = (written, prefix) => ({ position: { written }, prefix, separate: true });
  const fields = [
    { id: 'b', type: { kind: 'int' }, binding: bound(0, '-b') },
    { id: 'a', type: { kind: 'int' }, binding: bound(1, '-a') },
  ];
  const list = { id: 'list', type: { kind: 'array', items: { kind: 'record', fields } }, binding: bound(1, '--list') };
  const tool = {
    baseCommand: ['x'],
    arguments: [{ ...bound(2), valueFrom: { written: 'end' } }],
    inputs: [list],
    requirements: {},
  };
  const context = {
    requirements: {},
    inputs: {
      list: [
        { a: 1, b: 2 },
        { a: 3, b: 4 },
      ],
    },
  };
  expect((await commandLine(tool, context, new Evaluator())).join(' ')).toBe('x --list -b 2 -a 1 -b 4 -a 3 end');
});

test('links that a tool makes cannot keep the server busy', () => {
  const links = Array.from({ length: 100 }, (_, index) => ({ name: `l${index}`, link: '.' }));
  const left = new LeftFiles('/out', links, new Map());
  expect(() => left.glob('*/*/*/*/*/*')).toThrow(/matches over 100000 files/);
  expect(() => left.entryAt('/out')).toThrow(/"l0" is a link to its own folder/);
  expect(() => new LeftFiles('/out', [{ name: 'a', link: 'a' }], new Map()).entryAt('/out/a')).toThrow(
    /leads back to itself/,
  );
});

test('numbers are written with no exponent, and lose no digit', () => {
  expect([1e-7, -1.25e-7, 4.2e21, 0.5].map(decimal)).toEqual([
    '0.0000001',
    '-0.000000125',
    '4200000000000000000000',
    '0.5',
  ]);
  fc.assert(
    fc.property(
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      (x) => !/e/.test(decimal(x)) && Number(decimal(x)) === x,
    ),
  );
  expect(jsonOf(parseValue('{"b":[9007199254740993,1.50],"a":"12345678901234567"}', 9))).toBe(
    '{"a": "12345678901234567", "b": [9007199254740993, 1.5]}',
  );
});

test('a name splits at its last dot, leading ones aside', () => {
  const parts = (name) => Object.values(namesOf('File', name)).slice(1);
  expect(['a.tar.gz', '.cshrc', '..a.b', 'a.', 'a'].map(parts)).toEqual([
    ['a.tar', '.gz'],
    ['.cshrc', ''],
    ['..a', '.b'],
    ['a', '.'],
    ['a', ''],
  ]);
});

test('a glob matches as in glob(3), in little time whatever it is', () => {
  const names = ['a.txt', 'b.txt', '.a.txt', 'a', 'ab', ']', '*', '1', 'é'];
  const matched = (pattern) => names.filter(matcherOf(pattern)).join(' ');
  expect(['*.txt', '.*', '?', '[a,b]*t', '[!a-z]', '[]]', '\\*', '[[:digit:]]', '{a,b}', '[z-a]'].map(matched)).toEqual(
    [...['a.txt b.txt', '.a.txt', 'a ] * 1 é', 'a.txt b.txt', '] * 1 é', ']', '*', '1', '', '']],
  );
  expect(matcherOf(`${'*a'.repeat(60)}b`)('a'.repeat(255))).toBe(false);
});

test('what is stored of a step has no secret, and comes back whole', () => {
  const secret = fc.stringMatching(/^[k-n"\\.]{1,4}$/);
  fc.assert(
    fc.property(
      fc.array(secret, { minLength: 1, maxLength: 3 }),
      fc.array(fc.oneof(secret, fc.constantFrom('\0', '0;', ' '))),
      (values, pieces) => {
        const secrets = new Secrets(values.map((value) => ['key', value]));
        const text = [...values, ...pieces].join('');
        const stored = secrets.conceal(JSON.stringify([text]));
        expect(values.filter((value) => JSON.parse(stored)[0].includes(value))).toEqual([]);
        expect(JSON.parse(secrets.reveal(stored))).toEqual([text]);
      },
    ),
  );
});

test('a scatter is refused before it is made if it is too wide, or its lists do not go together', () => {
  const scatter = (scatterMethod, values) => () =>
    scatterOf({ place: 's', scatter: Object.keys(values), scatterMethod }, values, { maxFanOut: 100 });
  const long = Array(100_000).fill(0);
  expect(scatter('flat_crossproduct', { a: long, b: long, c: long })).toThrow(/--max-fan-out/);
  expect(scatter('nested_crossproduct', { a: long, b: long, c: [] })).toThrow(/--max-fan-out/);
  expect(scatter('dotproduct', { a: [1], b: [1, 2] })).toThrow(/lists of one length, found 1 and 2/);
  expect(scatter('dotproduct', { a: null })).toThrow(/expected a list to scatter over in "a", found null/);
});
