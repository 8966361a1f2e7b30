import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { dockwps, MAIN } from '../../support/cli.js';
import { Cluster, startPostgres } from '../../support/cluster.js';
import { argument, fileInput, fileOutput, program, script } from '../../support/definitions.js';
import { temporaryFolder } from '../../support/files.js';
import { IMAGES } from '../../support/images.js';
import { api, endOf, startJob } from '../../support/ogcapi.js';
import { measuresOf, packageXml, param, runPackage, set, TOY_FILES } from '../../support/packages.js';
import { v2 } from '../../support/requests.js';
import { startServer } from '../../support/server.js';
import { LIMITS_MEMORY, startSlurm } from '../../support/slurm.js';
import { zipOf } from '../../support/zip.js';

const SECRET = 'operators-secret-4711';
const NO_ENGINE = { DOCKER_HOST: 'unix:///nonexistent' };
const gates = temporaryFolder();
chmodSync(gates, 0o755);
const reference = temporaryFolder({ file: 'mounted' });
chmodSync(reference, 0o755);
const outside = temporaryFolder({ file: 'of the host' });

const DEFINITIONS = [
  script('surroundings', 'pwd; cat data/preset.txt; echo " $FROM_IMAGE $DOCKWPS_BUILTINS."; touch new ~/a /tmp/a', {
    workingDirectory: '/linked',
    exitValueHandler: 'errorIfNotZero',
  }),
  program('entry', 'more', { imageId: IMAGES.entrypoint }),
  script('in-root', 'cp /in /made', {
    input: [fileInput('in', 'string', '/in')],
    output: [fileOutput('out', 'string', '/made')],
  }),
  program('mounts-file', 'cat /ref', { mounts: { '/ref': join(reference, 'file') } }),
  program('mounts-folder', 'cat /ref/file', { mounts: { '/ref': reference } }),
  script('links', 'ln -s "$1" out', { input: [argument('to')], output: [fileOutput('out', 'string', 'out')] }),
  // It runs until the test opens its gate.
  script('waits', 'echo "40% waiting" >&2; until [ -e "/gates/$1" ]; do sleep 0.1; done; printf "%s|" "$2" ${#KEY}', {
    input: [argument('gate'), argument('text', 'string', { default: 'done' })],
    mounts: { '/gates': gates },
    environment: { KEY: { secret: 'KEY' } },
    progress: '(?<percent>\\d+)% (?<message>.*)',
    limits: { cpus: 0.5, memory: '300m', timeout: 600 },
    retries: 0,
  }),
  ...[0, 1].map((retries) =>
    script(`reads-${retries}`, 'echo "40% waiting" >&2; until [ -e "/gates/$1" ]; do sleep 0.1; done; cat in', {
      input: [argument('gate'), fileInput('in', 'string', 'in')],
      mounts: { '/gates': gates },
      progress: '(?<percent>\\d+)% (?<message>.*)',
      retries,
    }),
  ),
  script('hungry', 'tail /dev/zero; true', { limits: { memory: '50m' } }),
  program('huge', 'true', { limits: { memory: '900g' } }),
  program('absent', 'true', { imageId: IMAGES.noShell }),
];

let slurm;
let flags;
let server;
const start = (options = {}) =>
  startServer(DEFINITIONS, { env: NO_ENGINE, ...options, args: [...flags, ...(options.args ?? [])] });
beforeAll(async () => {
  slurm = await startSlurm('server', [IMAGES.plain, IMAGES.entrypoint]);
  flags = ['--runtime', 'slurm', '--slurm-folder', slurm.shared, '--slurm-runner', 'bubblewrap', '--slurm-poll', '1'];
  flags.push('--secrets', temporaryFolder({ KEY: SECRET }));
  server = await start();
  return slurm.remove;
}, 600_000);

let gateCount = 0;
async function startWaiting(on = server, inputs = {}, title = 'waits') {
  const gate = `gate-${gateCount++}`;
  const id = await startJob(on, title, { inputs: { gate, ...inputs } });
  const status = async (at = on) => (await api(at, `/jobs/${id}`)).json;
  const folder = () =>
    join(
      slurm.shared,
      'jobs',
      slurm.folders().find((name) => name.startsWith(id)),
    );
  return {
    ...{ id, status, folder },
    slurmId: () => readFileSync(join(folder(), 'id'), 'utf8'),
    running: () => expect.poll(status).toMatchObject({ progress: 40, message: 'waiting' }),
    open: () => slurm.asRoot('touch', join(gates, gate)),
    async result(at = on) {
      expect(await endOf(at, id)).toMatchObject({ status: 'successful' });
      return (await api(at, `/jobs/${id}/results`)).text;
    },
  };
}
const submissionsOf = (id) => slurm.calls('sbatch').filter((line) => line.includes(id));
const untilNothingIsLeft = () => expect.poll(async () => [...slurm.folders(), ...(await slurm.jobs())]).toEqual([]);
const textsIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((each) => each.isFile())
    .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8'));

/** The variables of a server for which `command` does `first`, and then gets no answer. */
function unanswered(command, first = '') {
  const text = `#!/bin/bash\nPATH=\${PATH#*:}\n${first}\necho "Socket timed out on send/recv operation" >&2\nexit 1\n`;
  const bin = temporaryFolder({ [command]: text });
  chmodSync(join(bin, command), 0o755);
  return { ...NO_ENGINE, PATH: `${bin}:${process.env.PATH}` };
}

test("the image's entrypoint, variables and files are kept, and the server's variables are not passed on", async () => {
  expect((await server.run('surroundings')).text).toBe('/app\nfrom the image yes .\n');
  expect((await server.run('entry')).text).toBe('entry more\n');
  expect((await server.run('in-root', { in: 'kept' })).text).toBe('kept');
});

test('two processes of one image mount a file and a folder at the same path', async () => {
  for (const title of ['mounts-file', 'mounts-folder', 'mounts-file'])
    expect((await server.run(title)).text).toBe('mounted');
});

test('a link is followed inside the container, and never on the host', async () => {
  expect((await server.run('links', { to: '/linked/data/preset.txt' })).text).toBe('from the image');
  for (const to of [join(outside, 'file'), `../../../../../../../..${outside}/file`])
    expect((await server.run('links', { to })).exception.text).toContain('a link to nothing');
});

test("the limits become the request, and neither a caller's text nor a secret is in it, the script or the folder", async () => {
  const text = `\n#SBATCH --partition=closed\n$(touch ${outside}/made) \`id\` "'`;
  const job = await startWaiting(server, { text });
  await job.running();
  const { stdout } = await slurm.asRoot('scontrol', 'show', 'job', job.slurmId());
  expect(stdout).toMatch(/TimeLimit=00:11:00.*CPUs\/Task=1.*MinMemoryNode=300M/s);
  const stored = textsIn(job.folder());
  expect(stored.join()).toContain('#!/bin/bash');
  expect([...stored, stdout, ...slurm.calls('sbatch')].join()).not.toMatch(new RegExp(`SBATCH|${SECRET}`));
  await job.open();
  expect(await job.result()).toBe(`${text}|${SECRET.length}|`);
  expect(existsSync(join(outside, 'made'))).toBe(false);
  await untilNothingIsLeft();
});

test("a pending job says why, has the operator's options, and is cancelled by Dismiss", async () => {
  const args = ['--slurm-partition', 'closed', '--slurm-account', 'geo', '--slurm-option=--comment=two words'];
  const own = await start({ args });
  const job = await startWaiting(own);
  await expect
    .poll(async () => (await job.status()).message)
    .toMatch(/^The Slurm job \d+ is pending: its partition is down/);
  expect((await slurm.asRoot('squeue', '--noheader', '--format=%P %a %k')).stdout).toBe('closed geo two words\n');
  await api(own, `/jobs/${job.id}`, { method: 'DELETE' });
  await untilNothingIsLeft();
  await own.stop();
});

test('a job that has begun is not submitted again because the answer of sbatch was lost', async () => {
  const untilBegun = 'sbatch "$@"; until [ $1 = --version -o -e "${@: -2:1}/claimed" ]; do sleep 0.1; done';
  const own = await start({ env: unanswered('sbatch', untilBegun) });
  const job = await startWaiting(own);
  await job.running();
  await job.open();
  expect(await job.result()).toBe(`done|${SECRET.length}|`);
  expect(submissionsOf(job.id)).toHaveLength(1);
  await untilNothingIsLeft();
  await own.stop();
});

test('a pending job that is dismissed while scancel gets no answer loses its secrets, and never runs', async () => {
  const first = await start({ env: unanswered('scancel'), args: ['--slurm-option=--hold'] });
  const job = await startWaiting(first);
  await expect.poll(async () => (await job.status()).message).toContain('it is held');
  await api(first, `/jobs/${job.id}`, { method: 'DELETE' });
  await expect.poll(() => first.log).toContain('a Slurm job will be removed later');
  expect(textsIn(job.folder()).join()).not.toContain(SECRET);
  await slurm.asRoot('scontrol', 'release', job.slurmId());
  // Its gate is shut, so it would not end if it ran.
  await expect.poll(slurm.jobs).toEqual([]);
  await first.stop();
  const second = await start({ data: first.data });
  await untilNothingIsLeft();
  await second.stop();
});

test('one call of squeue serves all jobs', async () => {
  const jobs = await Promise.all([1, 2, 3, 4].map(() => startWaiting()));
  await Promise.all(jobs.map(({ running }) => running()));
  const [before, since] = [slurm.calls('squeue').length, Date.now()];
  await expect.poll(() => slurm.calls('squeue').length).toBeGreaterThan(before + 3);
  expect(slurm.calls('squeue').length - before).toBeLessThanOrEqual((Date.now() - since) / 1000 + 1);
  for (const { id } of jobs) await api(server, `/jobs/${id}`, { method: 'DELETE' });
  await untilNothingIsLeft();
});

describe('a restarted server takes up a job that has no retries, and does not submit it again,', () => {
  test.each([
    ['after SIGTERM', 'SIGTERM', () => {}],
    ['after a crash before it had stored the id', 'SIGKILL', (job) => rmSync(join(job.folder(), 'id'))],
    ['even if it has ended meanwhile', 'SIGKILL', (job) => job.open().then(() => expect.poll(slurm.jobs).toEqual([]))],
  ])('%s', async (_, signal, meanwhile) => {
    const first = await start();
    const job = await startWaiting(first);
    await job.running();
    await first.stop(signal);
    await meanwhile(job);
    const second = await start({ data: first.data });
    await expect.poll(() => second.log).toContain('a Slurm job was taken up');
    await job.open();
    expect(await job.result(second)).toBe(`done|${SECRET.length}|`);
    expect(submissionsOf(job.id)).toHaveLength(1);
    await untilNothingIsLeft();
    await second.stop();
  });
});

test('a job whose input has changed during a restart is not taken up, and runs again only if it has retries', async () => {
  let content = 'old';
  const source = createServer((_, response) => response.end(content)).listen(0, '127.0.0.1');
  onTestFinished(() => void source.close());
  await once(source, 'listening');
  const host = `127.0.0.1:${source.address().port}`;
  const args = ['--allow-host', host, '--concurrency', '2'];
  const first = await start({ args });
  const inputs = { in: { href: `http://${host}/` } };
  const jobs = await Promise.all(['reads-0', 'reads-1'].map((title) => startWaiting(first, inputs, title)));
  await Promise.all(jobs.map(({ running }) => running()));
  await first.stop('SIGKILL');
  content = 'new';
  const second = await start({ args, data: first.data });
  await Promise.all(jobs.map(({ open }) => open()));
  expect((await endOf(second, jobs[0].id)).message).toContain('input changed while the server was stopped');
  expect(await jobs[1].result(second)).toBe('new');
  expect(jobs.map(({ id }) => submissionsOf(id).length)).toEqual([1, 2]);
  await untilNothingIsLeft();
  await second.stop();
});

test('another worker takes up the job of one that was killed', async () => {
  const cluster = new Cluster(await (await startPostgres()).newDatabase(), DEFINITIONS, flags, NO_ENGINE);
  const [front, first] = [await cluster.server(), await cluster.worker()];
  const job = await startWaiting(front);
  await job.running();
  await first.stop('SIGKILL');
  const second = await cluster.worker();
  await expect.poll(() => second.log).toContain('a Slurm job was taken up');
  await job.open();
  expect(await job.result()).toBe(`done|${SECRET.length}|`);
  expect(submissionsOf(job.id)).toHaveLength(1);
  await untilNothingIsLeft();
  await Promise.all([front.stop(), second.stop()]);
}, 120_000);

async function gapsOf(numbers, timeout) {
  const files = Object.fromEntries(numbers.map((number) => [`n${number}`, `n${number}`]));
  const cwd = temporaryFolder({
    'methods/Gap.json': { ...TOY_FILES['methods/Gap.json'], limits: { timeout } },
    ...Object.fromEntries(numbers.map((number) => [`n${number}`, String(number)])),
    'package.xml': packageXml('number', files, set('Gap', param('pause', 0))),
  });
  const { xml } = await runPackage(cwd, { args: [...flags, '--processes', 'methods', '--compare-lanes', '1'] });
  await untilNothingIsLeft();
  return Object.entries(measuresOf(xml))
    .flatMap(([pair, { Gap }]) => (Gap ? `${pair} ${Gap}` : []))
    .sort();
}

test('a comparison sends a chunk as one job, in which a pair may fail alone', async () => {
  const before = slurm.calls('sbatch --parsable').length;
  expect(await gapsOf([1, 2, 5, 13], 600)).toEqual(['n1 n2 1', 'n1 n5 4', 'n2 n5 3']);
  expect(slurm.calls('sbatch --parsable')).toHaveLength(before + 1);
});

test("the pairs of a comparison's chunk that come after one that timed out still run", async () => {
  expect(await gapsOf([1, 2, 5, 99], 2)).toEqual(['n1 n2 1', 'n1 n5 4', 'n2 n5 3', 'n2 n99 97', 'n5 n99 94']);
});

test('a comparison says why its Slurm job is pending, as a command and on a server', async () => {
  const xml = packageXml('number', { n1: 'n1', n2: 'n2' }, set('Gap', param('pause', 0)));
  const cwd = temporaryFolder({ ...TOY_FILES, n1: '1', n2: '2', 'package.xml': xml });
  const held = ['--slurm-option=--hold', '--processes', join(cwd, 'methods')];
  const release = async () => slurm.asRoot('scontrol', 'release', ...(await slurm.jobs()));

  const command = spawn(process.execPath, [MAIN, 'compare', 'package.xml', '--out', 'out', ...flags, ...held], { cwd });
  onTestFinished(() => void command.kill());
  let said = '';
  command.stderr.on('data', (chunk) => {
    said += chunk;
  });
  await expect.poll(() => said).toMatch(/^The Slurm job \d+ is pending: it is held/m);
  await release();
  expect((await once(command, 'exit'))[0]).toBe(0);

  const own = await start({ args: held, env: { ...NO_ENGINE, DOCKWPS_BUILTINS: 'true' } });
  const archive = await zipOf({ n1: '1', n2: '2' });
  const id = await own.submit(v2.async('compare', [v2.bytes('package', xml), v2.bytes('archive', archive)]));
  const message = async () => (await api(own, `/jobs/${id}`)).json.message;
  await expect.poll(message).toMatch(/^Gap: 0 of 1\. The Slurm job \d+ is pending: it is held/);
  await release();
  expect(await endOf(own, id)).toMatchObject({ status: 'successful' });
  await untilNothingIsLeft();
  await own.stop();
});

test('doctor and check try Slurm, with no engine', async () => {
  const runs = program('runs', 'echo', { input: [argument('text')], examples: { usual: { text: 'hi' } } });
  const cwd = temporaryFolder({ 'good/runs.json': runs, 'bad/absent.json': DEFINITIONS.at(-1) });
  const call = (...args) => dockwps(args, { cwd, env: NO_ENGINE });
  const onSlurm = flags.slice(0, flags.indexOf('--secrets'));
  const doctor = (folder, ...more) => call('doctor', '--processes', folder, ...onSlurm, ...more);

  expect(await doctor('good')).toMatchObject({ code: 0, stdout: expect.stringContaining('with bubblewrap, starts') });
  const broken = await doctor('good', '--processes', 'bad', '--slurm-runner-command', 'no-such-runner');
  expect(broken.stdout).toMatch(
    /has not been exported for Slurm.*no-such-runner: command not found.*2 problems found/s,
  );
  const checked = await call('check', '--run', 'good', 'bad', ...onSlurm);
  expect(checked.stdout).toContain('the example "usual" gave out (3 bytes)');
  expect(checked.stdout).toMatch(/absent.json: error: imageId: .*has not been exported for Slurm/);
  await untilNothingIsLeft();
});

test.each(['doctor', 'check'])('%s cancels its pending job at Ctrl-C', async (name) => {
  const folder = temporaryFolder({ 'runs.json': program('runs', 'true', { examples: { usual: {} } }) });
  const args = name === 'doctor' ? ['--processes', folder] : ['--run', folder];
  const onSlurm = [...flags.slice(0, flags.indexOf('--secrets')), '--slurm-option=--hold'];
  const command = spawn(process.execPath, [MAIN, name, ...args, ...onSlurm]);
  onTestFinished(() => void command.kill());
  await expect.poll(slurm.jobs).toHaveLength(1);
  if (name === 'check') expect(String(await once(command.stderr, 'data'))).toContain('is pending');
  command.kill('SIGINT');
  expect((await once(command, 'exit'))[0]).toBe(130);
  expect([...slurm.folders(), ...(await slurm.jobs())]).toEqual([]);
});

test("a restarted server removes its comparison's old Slurm job at once", async () => {
  const first = await start();
  const job = await startWaiting(first);
  await job.running();
  await first.stop('SIGKILL');
  // The folder of a comparison's chunk has no fingerprint.
  const [folder, record] = [job.folder(), join(job.folder(), 'record.json')];
  writeFileSync(record, JSON.stringify({ ...JSON.parse(readFileSync(record, 'utf8')), fingerprint: undefined }));
  const second = await start({ data: first.data });
  expect(existsSync(folder)).toBe(false);
  await untilNothingIsLeft();
  await second.stop();
});

test('a CWL tool runs', async () => {
  const tool = {
    ...{ cwlVersion: 'v1.2', class: 'CommandLineTool', baseCommand: 'sort', stdout: 'sorted' },
    requirements: { DockerRequirement: { dockerPull: IMAGES.plain } },
    inputs: { lines: { type: 'File', inputBinding: {} } },
    outputs: { sorted: 'stdout' },
  };
  const cwd = temporaryFolder({ 'tool.cwl': tool, 'job.json': { lines: { class: 'File', path: 'in' } }, in: 'b\na\n' });
  const { code, stderr } = await dockwps(['cwl', ...flags, 'tool.cwl', 'job.json'], { cwd, env: NO_ENGINE });
  expect(code, stderr).toBe(0);
  expect(readFileSync(join(cwd, 'sorted'), 'utf8')).toBe('a\nb\n');
  expect(slurm.folders()).toEqual([]);
});

describe('each failure has its own message:', () => {
  const failureOf = async (title, on = server) => (await on.run(title)).exception?.text;

  test('an image that was not exported, a request that no node can meet, and a missing runner', async () => {
    expect(await failureOf('absent')).toContain('has not been exported for Slurm');
    expect(await failureOf('huge')).toMatch(/^Slurm refused the job: .*Memory specification/);
    const own = await start({ args: ['--slurm-runner-command', 'no-such-runner'] });
    expect(await failureOf('entry', own)).toMatch(/the container runner failed.*no-such-runner: command not found/);
    await own.stop();
  });

  test.runIf(LIMITS_MEMORY)('a lack of memory, though the script goes on', async () => {
    expect(await failureOf('hungry')).toContain('ran out of memory and was killed at 50 MiB');
  });

  test("Slurm's time limit", async () => {
    const job = await startWaiting();
    await job.running();
    await slurm.asRoot('scontrol', 'update', `JobId=${job.slurmId()}`, 'EndTime=now+1');
    // The controller looks twice a minute.
    await expect.poll(async () => (await job.status()).status, { timeout: 80_000, interval: 500 }).toBe('failed');
    expect((await job.status()).message).toMatch(/timed out: Slurm stopped its job/);
  }, 120_000);

  test('a controller that is down, which a running job outlives', async () => {
    const job = await startWaiting();
    await job.running();
    await slurm.asRoot('scontrol', 'shutdown', 'slurmctld');
    await expect.poll(async () => (await job.status()).message).toContain('The Slurm controller does not answer');
    expect(await failureOf('entry')).toBe('The Slurm controller does not answer.');
    await slurm.asRoot('setsid', '--fork', 'sh', '-c', 'slurmctld >/dev/null 2>&1');
    await job.open();
    expect(await job.result()).toBe(`done|${SECRET.length}|`);
  }, 120_000);

  test('a lost node', async () => {
    const job = await startWaiting();
    await job.running();
    await slurm.asRoot('scontrol', 'update', `NodeName=${slurm.node}`, 'State=DOWN', 'Reason=test');
    expect((await endOf(server, job.id)).message).toMatch(/The Slurm job \d+ lost its node/);
  });
});
