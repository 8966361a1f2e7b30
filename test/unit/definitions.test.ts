import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Catalogue } from '../../src/process/catalogue.js';
import { loadDefinition, readDefinition } from '../../src/process/load.js';
import { loadDefinitions } from '../../src/process/sources.js';
import { splitWords } from '../../src/process/words.js';
import { argument, fileInput, fileOutput, program, stdin, stdout } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { noSharedData, sharedPath } from '../support/shared-data.js';

const read = (more) => readDefinition(JSON.parse(JSON.stringify(program('p', 'true', more))), 'p.json');

test.skipIf(noSharedData)('the ten RIESGOS configurations load unchanged, without a warning', () => {
  const reports = readdirSync(sharedPath('riesgos/configs')).map((name) =>
    loadDefinition(sharedPath('riesgos/configs', name)),
  );
  expect(reports.map(({ problems, warnings }) => [...problems, ...warnings])).toEqual(Array(10).fill([]));
});

test.each([
  [{ imageId: undefined }, 'imageId: expected a string, but it is missing'],
  [{ imageId: '../containers/json' }, 'imageId: expected an image name'],
  [
    { stderrHandler: 'loud' },
    'stderrHandler: expected one of "ignore", "logging", "errorIfNotEmpty", "pythonTraceback", "rError", found "loud"',
  ],
  [{ commandToExecute: 'echo "open' }, 'commandToExecute: expected a closing "'],
  [{ workingDirectory: 'app' }, 'workingDirectory: expected an absolute path'],
  [{ limits: { memory: 'much' } }, 'limits.memory: expected a size such as "512m", found "much"'],
  [{ limits: { timeout: 0 } }, 'limits.timeout: expected more than 0, found 0'],
  [{ progress: '(\\d+' }, 'progress: expected a regular expression'],
  [{ progress: '\\d+' }, 'progress: expected a group (?<percent>'],
  [{ output: [] }, 'output: expected at least one output'],
  [{ output: [stdout(), stdout()] }, 'output[1].title: expected a unique title'],
  [{ output: [fileOutput('a', 'file', undefined)] }, 'output[0].path: expected the path'],
  [{ output: [fileOutput('a', 'file', 'x/../../b')] }, 'output[0].path: expected a file under the working directory'],
  [{ output: [stdout('int', { pattern: '\\d+' })] }, 'output[0].pattern: expected a group'],
  [{ output: [{ title: 'e', readFrom: 'exitValue', type: 'xml' }] }, 'output[0].type: expected int'],
  [{ input: [argument('a', 'whole')] }, 'input[0].type: expected one of "int"'],
  [{ input: [argument('a', 'boolean')] }, 'input[0].commandLineFlag: expected the flag'],
  [
    { input: [argument('a', 'int', { default: '9', max: 5 })] },
    'input[0].default: expected a value of at most 5, found "9"',
  ],
  [{ input: [argument('a', 'int', { allowed: ['1', 'x'] })] }, 'input[0].allowed[1]: expected an integer'],
  [{ input: [argument('a', 'int', { allowed: ['x'], default: '1' })] }, 'input[0].allowed[0]: expected an integer'],
  [{ input: [argument('a', 'string', { min: 1 })] }, 'input[0].min: expected only with the types int, double'],
  [{ input: [fileInput('a', 'file', 'a', { maxOccurs: 2 })] }, 'input[0].maxOccurs: expected 1'],
  [
    { input: [fileInput('a', 'file', 'x'), fileInput('b', 'file', './x')] },
    'input[1].path: expected a path of its own',
  ],
  [{ pool: { size: 1, prestart: 2 } }, 'pool.prestart: expected at most pool.size'],
  [{ pool: { mode: 'resident' }, input: [argument('a')] }, 'input: expected exactly one input, with useAs "stdin"'],
  [{ pool: { mode: 'resident', batch: 'join' }, input: [stdin()] }, 'pool.internalDelimiterOut: expected the pattern'],
  [{ input: [stdin('shapefile')] }, 'input[0].useAs: expected "file"'],
  [{ input: [stdin()], commandToExecute: 'cat ${in}' }, 'commandToExecute: expected no ${in}'],
  [{ input: [argument('a', 'int')], examples: { one: { a: 'x' } } }, 'examples.one.a: expected an integer'],
])('a fault names its key and what was expected: %j', (more, problem) => {
  const { problems, definition } = read(more);
  expect(problems[0]?.slice(0, problem.length)).toBe(problem);
  expect(definition).toBeUndefined();
});

test('an unknown key is a warning that suggests the nearest', () => {
  const { warnings, definition } = read({
    stdErrHandler: 'x',
    limits: { memroy: 1 },
    input: [argument('a', 'int', { defualt: '1' })],
  });
  expect(warnings).toEqual([
    'stdErrHandler: unknown key; the nearest known one is "stderrHandler"',
    'input[0].defualt: unknown key; the nearest known one is "default"',
    'limits.memroy: unknown key; the nearest known one is "memory"',
  ]);
  expect(definition).toBeDefined();
});

test('a flag that an absent input would leave behind is a warning', () => {
  const { warnings } = read({ commandToExecute: 'run -a ${a}', input: [argument('a', 'int', { optional: true })] });
  expect(warnings).toEqual([expect.stringMatching(/"-a" stays.*commandLineFlag/)]);
});

test('numbers and booleans may be written as text', () => {
  const { definition } = read({
    network: 'Yes',
    limits: { timeout: '1,5' },
    input: [argument('a', 'int', { optional: 'TRUE', max: '1 000' })],
  });
  expect(definition).toMatchObject({
    implementation: { network: true, limits: { timeout: 1.5 } },
    input: [{ optional: true, max: 1000 }],
  });
  expect(read({ limits: { timeout: '1,500' } }).problems).toEqual([
    expect.stringMatching(/^limits\.timeout: "1,500" is ambiguous/),
  ]);
});

test('a program with a network is not rerun unless it says so', () => {
  expect([{}, { network: true }, { network: true, retries: 1 }].map((more) => read(more).definition.retries)).toEqual([
    2, 0, 1,
  ]);
});

describe('free text', () => {
  const problemsOf = (commandToExecute, type = 'string') =>
    read({ commandToExecute, input: [argument('name', type)] }).problems;

  test.each([
    'sh -c "echo ${name}"',
    '/bin/bash -o pipefail -ec "echo ${name}"',
    'env A=1 busybox sh -c -- ${name}',
    'sh -c',
    'bash --rcfile /dev/null -c "echo ${name}"',
    'Rscript --default-packages=base -e "cat(${name})"',
    'python3 -u -c "print(\'${name}\')"',
    'python3 "-cprint(${name})"',
    'Rscript -e "library(x)" -e "f(${name})"',
    'awk -F , "/${name}/"',
  ])('may not be part of a script: %s', (command) =>
    expect(problemsOf(command)).toEqual([expect.stringContaining('"$1"')]),
  );

  test.each([
    'sh -c \'echo "$1" ${HOME}\' sh ${name}',
    'bash run.sh -c ${name}',
    'python3 run.py -c ${name}',
    'awk -v n=${name} "$0 == n"',
    'grep -c ${name}',
  ])('may be an argument: %s', (command) => expect(problemsOf(command)).toEqual([]));

  test('may not name the program, while a number may stand in a script', () => {
    for (const command of ['${name} x', 'env A=1 timeout 5']) {
      expect(problemsOf(command)).toEqual([expect.stringContaining('would name the program')]);
    }
    expect(problemsOf('sh -c "sleep ${name}"', 'int')).toEqual([]);
  });
});

describe('a command string', () => {
  test('is split as a shell quotes, and nothing else is interpreted', () => {
    expect(splitWords(String.raw`a  'b c'"d \" \n" e\ f '' * $x --o=${'${my title}'}`)).toEqual([
      'a',
      'b cd " \\n',
      'e f',
      '',
      '*',
      '$x',
      '--o=${my title}',
    ]);
  });

  test('gives back any words, however they are quoted', () => {
    const quotings = [
      (word) => `'${word.replaceAll("'", "'\\''")}'`,
      (word) => `"${word.replace(/[$`"\\]/g, '\\$&')}"`,
    ];
    const word = fc.string({ unit: fc.constantFrom(...' \n\t\'"\\${}aü🌍') });
    fc.assert(
      fc.property(fc.array(fc.tuple(word, fc.constantFrom(...quotings))), (pairs) => {
        expect(splitWords(pairs.map(([text, quote]) => quote(text)).join(' \n'))).toEqual(pairs.map(([text]) => text));
      }),
    );
  });
});

test('a broken or duplicate file disables itself alone', async () => {
  const good = JSON.stringify(program('good', 'true', { abstract: 'grün' }));
  const folder = temporaryFolder({
    'a.json': Buffer.from(`\ufeff${good}`, 'utf16le'),
    'b.json': good,
    'c.json': '{\n"title": "c",\n]',
  });
  const catalogue = new Catalogue([await loadDefinitions([folder, join(folder, 'absent.json')])]);
  await catalogue.reload();
  expect(catalogue.list().map(({ abstract }) => abstract)).toEqual(['grün']);
  expect(catalogue.reports.map(({ problems }) => problems.join())).toEqual([
    '',
    'title: expected a unique name, but a.json has "good" already',
    expect.stringMatching(/^it is not JSON: line 3: /),
    'it cannot be read (ENOENT)',
  ]);
  expect(() => catalogue.find('c')).toThrow(/disabled by a fault in c\.json/);
});
