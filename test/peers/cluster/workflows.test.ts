import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { $, call, execute, STEPS, statusesOf, stepsOf } from '../../support/chains.js';
import { dockwps } from '../../support/cli.js';
import { Cluster, S3_LOGIN, startPostgres, startS3 } from '../../support/cluster.js';
import { program } from '../../support/definitions.js';
import { api, endOf, startJob } from '../../support/ogcapi.js';
import { startProxy } from '../../support/proxy.js';
import { startServer } from '../../support/server.js';

const DEPLOYING = ['--allow-deploy', '--allow-image', 'dockwps-test/*'];
const newDatabase = async () => (await startPostgres()).newDatabase();
const resultOf = async (server, job) =>
  (await endOf(server, job)).message ?? (await api(server, `/jobs/${job}/results`)).text;
const send = (server, method, path, body) =>
  api(server, `/processes${path}`, { method, body, headers: { 'content-type': 'application/json' } });
const says = (title, word, more = {}) => program(title, `echo -n ${word}`, more);

test('a workflow outlives the SIGKILL of its worker, and runs no finished step again', async () => {
  const cluster = new Cluster(await newDatabase(), STEPS, ['--lease', '2s']);
  const [server, first] = [await cluster.server(), await cluster.worker()];
  const job = await startJob(server, 'join', {
    inputs: { word: [call('random'), call('wait', { seconds: 2, text: call('random') })] },
  });
  await expect.poll(() => statusesOf(server, job)).toMatchObject({ random: 'successful', wait: 'running' });
  const [step] = (await stepsOf(server, job)).steps;
  const { out } = (await api(server, `/jobs/${step.jobID}/results`)).json;
  await first.stop('SIGKILL');
  const second = await cluster.worker();
  expect(await resultOf(server, job)).toBe(`${out} ${out}`);
  expect((await stepsOf(server, job)).steps[0]).toMatchObject({ jobID: step.jobID, finished: step.finished });
  expect(
    second.log
      .match(/job started.*/g)
      .map((line) => /process="(\w+)"/.exec(line)[1])
      .sort(),
  ).toEqual(['join', 'join', 'wait']);
});

test('steps run on any worker, 50 workflows share two slots, and a dismissal stops all', async () => {
  const labelled = STEPS.map((each) => (each.title === 'join' ? { ...each, workerLabels: ['joiner'] } : each));
  const cluster = new Cluster(await newDatabase(), labelled);
  const server = await cluster.server();
  const workers = [
    await cluster.worker(['--concurrency', '1']),
    await cluster.worker(['--concurrency', '1', '--label', 'joiner']),
  ];
  const numbers = [...Array(50).keys()];
  const jobs = await Promise.all(
    numbers.map((a) => startJob(server, 'join', { inputs: { word: [call('add', { a }), call('add', { a, b: 2 })] } })),
  );
  expect(await Promise.all(jobs.map((job) => resultOf(server, job)))).toEqual(numbers.map((a) => `${a + 1} ${a + 2}`));
  expect((await execute(server, 'add', { a: call('add', { a: 1 }) })).text).toBe('3');

  const job = await startJob(server, 'join', {
    inputs: { word: ['a', 'b'].map((text) => call('wait', { seconds: 600, text })) },
  });
  await expect.poll(() => statusesOf(server, job)).toMatchObject({ wait: 'running', 'wait-2': 'running' });
  await api(server, `/jobs/${job}`, { method: 'DELETE' });
  await expect
    .poll(async () => (await api(server, `${server.url}/metrics`)).text)
    .toMatch(/queue_jobs\{state="running"\} 0/);
  for (const worker of workers) await expect.poll(() => worker.log).toContain('cause="dismissed"');
});

test('with S3, the store itself copies the data from step to step', async () => {
  const proxy = await startProxy();
  const cluster = new Cluster(await newDatabase(), STEPS, await startS3(), { ...S3_LOGIN, HTTP_PROXY: proxy.url });
  const [server] = [await cluster.server(), await cluster.worker()];
  const text = randomBytes(100_000).toString('hex');
  proxy.requests.length = 0;
  const job = await startJob(server, 'cat', { inputs: { in: call('cat', { in: call('cat', { in: text }) }) } });
  expect((await resultOf(server, job)) === text).toBe(true);
  const puts = proxy.requests.filter(({ method }) => method === 'PUT');
  // The request, and the three outputs.
  expect(puts.filter(({ headers }) => !headers['x-amz-copy-source'])).toHaveLength(4);
});

test('a deployment reaches every node, and a job keeps the version that it was accepted for', async () => {
  const cluster = new Cluster(await newDatabase(), STEPS, ['--reload', '0']);
  const [one, other] = [await cluster.server(...DEPLOYING), await cluster.server(...DEPLOYING)];
  const worker = await cluster.worker();
  const answers = await Promise.all([one, other].map((server) => send(server, 'POST', '', says('greet', 'old'))));
  expect(answers.map(({ status }) => status).sort()).toEqual([201, 409]);
  for (const server of [one, other]) expect((await server.run('greet')).text).toBe('old');
  await send(one, 'POST', '', says('gone', 'still'));
  await send(one, 'POST', '', { id: 'flow', ...call('join', { word: [call('greet'), $('word')] }) });
  await expect.poll(async () => (await other.run('flow', { word: 'x' })).text).toBe('old x');

  await worker.stop();
  const jobs = [
    await startJob(other, 'greet'),
    await startJob(other, 'gone'),
    await startJob(other, 'flow', { inputs: { word: 'x' } }),
  ];
  await Promise.all([send(one, 'DELETE', '/gone'), send(other, 'DELETE', '/flow')]);
  const replacing = send(one, 'PUT', '/greet', says('greet', 'new'));
  await expect.poll(async () => (await api(other, '/processes/greet/package')).text).toContain('new');
  await Promise.all([cluster.worker(), replacing]);
  expect(await Promise.all(jobs.map((job) => resultOf(one, job)))).toEqual(['old', 'still', 'old x']);
  expect((await other.run('greet')).text).toBe('new');
});

test('migrate moves deployed processes, and a workflow that is half done', async () => {
  const single = await startServer(STEPS, { args: DEPLOYING });
  await send(single, 'POST', '', says('greet', 'moved'));
  const job = await startJob(single, 'join', {
    inputs: { word: [call('random'), call('wait', { seconds: 1.5, text: call('greet') })] },
  });
  await expect.poll(() => statusesOf(single, job)).toMatchObject({ random: 'successful', wait: 'running' });
  const { out } = (await api(single, `/jobs/${(await stepsOf(single, job)).steps[0].jobID}/results`)).json;
  await single.stop();
  const database = await newDatabase();
  const cluster = new Cluster(database, STEPS, ['--lease', '2s']);
  expect(
    await dockwps(['migrate', '--from', single.data, '--database', database, '--data', cluster.data]),
  ).toMatchObject({ code: 0 });
  const [server] = [await cluster.server(), await cluster.worker()];
  expect(await resultOf(server, job)).toBe(`${out} moved`);
});
