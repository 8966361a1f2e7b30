// A scatter of trivial CWL steps against cwltool on the same engine, and the cost of a step as a scatter grows.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { request } from 'undici';
import { engineUrl, IMAGE, importBusybox } from './support/engine.mjs';
import { figure, median, round, target, timed } from './support/report.mjs';
import { temporaryFolder } from './support/resources.mjs';
import { MAIN, memoryOf, startServer } from './support/server.mjs';

const echo = {
  class: 'CommandLineTool',
  requirements: { DockerRequirement: { dockerPull: IMAGE } },
  baseCommand: ['echo', '-n'],
  inputs: { word: { type: 'string', inputBinding: {} } },
  stdout: 'said',
  outputs: {
    said: { type: 'string', outputBinding: { glob: 'said', loadContents: true, outputEval: '$(self[0].contents)' } },
  },
};
const scatter = {
  ...{ cwlVersion: 'v1.2', class: 'Workflow', id: 'scatter', requirements: { ScatterFeatureRequirement: {} } },
  inputs: { words: 'string[]' },
  outputs: { said: { type: 'string[]', outputSource: 'each/said' } },
  steps: { each: { run: echo, scatter: 'word', in: { word: 'words' }, out: ['said'] } },
};
const wordsOf = (length) => Array.from({ length }, (_, index) => `word${index}`);

async function byCommand(command, args) {
  const words = wordsOf(40);
  const cwd = temporaryFolder({ 'scatter.cwl': scatter, 'job.json': { words } });
  const env = { ...process.env, DOCKER_HOST: engineUrl };
  const { stdout } = await promisify(execFile)(command, [...args, '--quiet', 'scatter.cwl', 'job.json'], { cwd, env });
  assert.deepEqual(JSON.parse(stdout).said, words);
}

async function onServer({ url }, length, prefer = '') {
  const words = wordsOf(length);
  const options = {
    method: 'POST',
    body: JSON.stringify({ inputs: { words } }),
    headers: { prefer },
    headersTimeout: 0,
  };
  let answer = await request(`${url}/ogcapi/processes/scatter/execution`, options);
  const results = `${answer.headers.location}/results`;
  while (answer.statusCode === 201 || answer.statusCode === 404) {
    await answer.body.dump();
    await sleep(100);
    answer = await request(results);
  }
  assert.deepEqual(await answer.body.json(), words);
}

async function medianOf(turns, work) {
  const times = [];
  for (let turn = 0; turn < turns; turn++) times.push(await timed(work));
  return median(times);
}

async function againstCwltool() {
  const theirs = await timed(() => byCommand('cwltool', ['--parallel', '--disable-pull']));
  const ours = await medianOf(3, () => byCommand(process.execPath, [MAIN, 'cwl']));
  figure('40 steps, cwltool --parallel', `${round(theirs / 1000)} s`);
  figure('40 steps, dockwps cwl', `${round(ours / 1000)} s`);
  target('  cwltool / dockwps', theirs / ours, { atLeast: 8 });
  const server = await startServer([scatter]);
  await medianOf(5, () => onServer(server, 40));
  for (const [name, prefer] of KINDS) {
    const warm = await medianOf(9, () => onServer(server, 40, prefer));
    figure(`40 steps, a warm server, ${name}`, `${round(warm)} ms`);
    target('  cwltool / dockwps', theirs / warm, { atLeast: 40 });
  }
  await server.stop();
}

const KINDS = [
  ['synchronous', ''],
  ['stored', 'respond-async, wait=30'],
];

/** On a server of its own, since a peak of memory is never undone. */
async function perStep(length, name, prefer) {
  const server = await startServer([scatter]);
  await medianOf(5, () => onServer(server, 40, prefer));
  const before = memoryOf(server.pid, 'VmHWM');
  const time = (await timed(() => onServer(server, length, prefer))) / length;
  const memory = (1000 * (memoryOf(server.pid, 'VmHWM') - before)) / length;
  assert.doesNotMatch(readFileSync(server.logFile, 'utf8'), /\b(error|warn)\b/i);
  await server.stop();
  figure(`${length} steps, ${name}`, `${round(time)} ms and ${round(memory)} kB for each`);
  return { time, memory };
}

export async function run() {
  await importBusybox();
  await againstCwltool();
  for (const kind of KINDS) {
    const [small, large] = [await perStep(1000, ...kind), await perStep(10_000, ...kind)];
    target('  time for each step, 10,000 / 1,000', large.time / small.time, { atMost: 1 });
    target('  memory for each step, 10,000 / 1,000', large.memory / small.memory, { atMost: 1 });
  }
}
