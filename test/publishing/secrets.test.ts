import { createHash } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { argument, fileInput, script, stdin, stdout } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { docker } from '../support/images.js';
import { filesHolding, holds } from '../support/leaks.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startOrigin } from '../support/origin.js';
import { escapeXml, jobRequest, v1, v2 } from '../support/requests.js';
import { call, startServer, TestServer } from '../support/server.js';

const OPERATORS = 'op/key+1 & OperatorsOwnValue';
const CALLERS = 'ca ller="2"/CallersOwnValue';
const md5 = (text) => createHash('md5').update(text).digest('hex');
const PROOF = md5(`${OPERATORS}|${CALLERS}`);

const environment = { KEY: { secret: 'RAIN_KEY' } };
const token = argument('token', 'string', { secret: true });
/** Prints both secrets, plain and percent-encoded, on the stream that `to` names. */
const spill = (to) =>
  `for s in "$KEY" "$1"; do echo "50% GET /?key=$s"; printf %s "$s" | od -An -v -tx1 | tr ' ' % | tr -d '\\n'; echo; done >&${to}`;
const prove = 'printf %s "$KEY|$1" | md5sum | cut -c-32 | tr -d "\\n"';
const leaky = (title, text, more) =>
  script(title, text, {
    environment,
    input: [token],
    examples: { one: { token: CALLERS } },
    progress: '^(?<percent>\\d+)% (?<message>.*)',
    stderrHandler: 'logging',
    stdoutHandler: 'logging',
    ...more,
  });
const FILE = { title: 'out', type: 'string', readFrom: 'file', path: 'out' };
const DEFINITIONS = [
  leaky('succeeds', `${spill(2)}; ${spill(1)}; ${prove} > out; exit 3`, {
    cache: true,
    output: [FILE, { ...stdout(), title: 'log', readFrom: 'stderr' }],
  }),
  leaky('traceback', `echo 'Traceback (most recent call last):' >&2; ${spill(2)}; ${spill(1)}`, {
    stderrHandler: 'pythonTraceback',
    pool: { mode: 'shared' },
    output: [FILE],
  }),
  // Its message is cut inside the secret.
  leaky('cut', 'printf "%s%01990d" "$KEY" 0 >&2; printf "%0100d%s" 0 "$KEY"', {
    output: [stdout('int')],
    pool: { prestart: 0 },
  }),
  leaky('slow', `${spill(2)}; sleep 600`),
  script('resident', 'read s; echo "$KEY $s" >&2; exit 1', {
    environment,
    input: [stdin('string', { title: 'token', secret: true })],
    pool: { mode: 'resident' },
  }),
  script(
    'cached',
    'echo "$KEY" >&2; echo "$KEY"; (printf %s "$KEY" | md5sum; cat /proc/sys/kernel/random/uuid) > out',
    { environment, cache: true, output: [FILE] },
  ),
];

let server;
let secrets;
let origin;
beforeAll(async () => {
  origin = await startOrigin({ '/hook': '' });
  secrets = temporaryFolder({ RAIN_KEY: `${OPERATORS}\r\n` });
  server = await startServer(DEFINITIONS, {
    args: ['--secrets', secrets, '--log-level', 'debug', '--allow-host', origin.host],
    env: { RAIN_KEY: 'the file wins' },
  });
});

test('neither secret is in any answer, log, container or file', async () => {
  const seen = [];
  const see = async (answering) => {
    const answer = await answering;
    seen.push(`${answer.text} ${JSON.stringify([...answer.headers])}`);
    return answer;
  };
  const jobRoutes = async (id) => {
    for (const path of ['', '/log', '/provenance', '/request', '/results'])
      await see(api(server, `/jobs/${id}${path}`));
    for (const name of ['GetStatus', 'GetResult']) await see(server.post(jobRequest(name, id)));
    await see(call(`${server.url}/wps/status/${id}.xml`));
  };
  const subscriber = { successUri: `${origin.url}/hook`, failedUri: `${origin.url}/hook` };
  for (const title of ['succeeds', 'traceback', 'cut', 'resident']) {
    const id = await startJob(server, title, { inputs: { token: CALLERS }, response: 'document', subscriber });
    await endOf(server, id);
    await jobRoutes(id);
    const lineage = (more) =>
      see(
        server.post(
          v1.execute(
            title,
            [v1.literal('token', CALLERS)],
            v1.document(`lineage="true" ${more}`, v1.output('out', 'asReference="true"')),
          ),
        ),
      );
    await lineage('');
    const stored = /status\/(.*)\.xml/.exec(
      (await lineage('storeExecuteResponse="true"')).xml.one('@statusLocation'),
    )[1];
    await endOf(server, stored);
    await jobRoutes(stored);
    await see(server.post(v2.execute(title, [v2.literal('token', CALLERS)])));
    const envelope = `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><${title}><token>${escapeXml(CALLERS)}</token></${title}></s:Body></s:Envelope>`;
    const soap = await fetch(`${server.url}/soap/${title}`, { method: 'POST', body: envelope });
    seen.push(await soap.text());
    expect(seen.at(-1)).toContain('[secret]');
    for (const version of ['1.0.0', '2.0.0'])
      await see(server.get(`service=WPS&request=DescribeProcess&version=${version}&identifier=${title}`));
    await see(api(server, `/processes/${title}`));
  }
  const done = await see(
    api(server, '/processes/succeeds/execution', { body: { inputs: { token: CALLERS }, response: 'document' } }),
  );
  expect(done.json).toEqual({ out: PROOF, log: '50% GET /?key=[secret]\n[secret]\n'.repeat(2) });
  await server.run('cached');

  const running = await startJob(server, 'slow', { inputs: { token: CALLERS } });
  await expect.poll(async () => (await api(server, `/jobs/${running}`)).json.message).toBe('GET /?key=[secret]');
  await jobRoutes(running);
  const containers = await server.containers();
  expect(containers.some(({ Labels }) => Labels['dockwps.process'] === 'slow')).toBe(true);
  const client = await docker();
  for (const { Id } of containers)
    seen.push(
      JSON.stringify(
        await client
          .getContainer(Id)
          .inspect()
          .catch(() => ''),
      ),
    );
  expect(filesHolding(server.data, CALLERS)).toEqual([]);
  await see(api(server, `/jobs/${running}`, { method: 'DELETE' }));
  for (const path of ['/ogcapi/jobs?limit=100', '/metrics', '/pools']) await see(call(server.url + path));

  await expect.poll(() => origin.requests).toHaveLength(4);
  seen.push(server.log, JSON.stringify(origin.requests));
  expect(server.log).toContain('key=[secret]');
  for (const secret of [OPERATORS, CALLERS]) {
    expect(seen.filter((text) => holds(text, secret) || text.includes(secret.slice(0, 8)))).toEqual([]);
    expect(filesHolding(server.data, secret)).toEqual([]);
  }
  expect(readdirSync(server.data, { recursive: true }).filter((name) => name.includes('secrets'))).toEqual([]);
  // The search itself must be able to find one.
  expect(filesHolding(secrets, OPERATORS)).toEqual(['RAIN_KEY']);
}, 120_000);

test('a short secret hides no failure, and a refused one is not quoted', async () => {
  expect((await server.run('traceback', { token: 'e' })).exception.text).toContain('Trac[secret]back (most');
  for (const value of [
    `-${CALLERS}`,
    `${CALLERS}\0`,
    { href: `${origin.url}/CallersOwnValue` },
    CALLERS.repeat(1000),
  ]) {
    const { status, text } = await api(server, '/processes/succeeds/execution', { body: { inputs: { token: value } } });
    expect([status >= 400, text.includes('\\"token\\"'), holds(text, CALLERS)]).toEqual([true, true, false]);
  }
});

test('a new key is used at once, and the cache does not answer for the old one', async () => {
  const first = (await server.run('cached')).text;
  expect([first.slice(0, 32), (await server.run('cached')).text]).toEqual([md5(OPERATORS), first]);
  writeFileSync(join(secrets, 'RAIN_KEY'), 'another');
  expect((await server.run('cached')).text.slice(0, 32)).toBe(md5('another'));
});

test("a queued job's secret survives a crash", async () => {
  const definitions = [
    script('blocker', 'sleep 600', { retries: 0 }),
    script('proves', 'printf %s "$KEY|$(cat t)" | md5sum', {
      environment,
      input: [fileInput('token', 'file', 't', { secret: true })],
    }),
  ];
  const options = { args: ['--concurrency', '1'], env: { RAIN_KEY: OPERATORS } };
  const first = await startServer(definitions, options);
  const blocker = await startJob(first, 'blocker');
  await expect.poll(() => first.statusOf(blocker)).toBe('Running');
  const id = await startJob(first, 'proves', { inputs: { token: CALLERS } });
  await first.stop('SIGKILL');
  expect(readdirSync(join(first.data, 'jobs', id))).toEqual(['secrets']);
  const second = await new TestServer(definitions, { ...options, data: first.data }).start();
  await endOf(second, id);
  expect((await api(second, `/jobs/${id}/results`)).text.slice(0, 32)).toBe(PROOF);
  await expect.poll(() => readdirSync(join(first.data, 'jobs', id))).toEqual([]);
});

test('run and check take secrets too, and say when one or the launcher is missing', async () => {
  const definition = script('p', prove, {
    environment,
    input: [token],
    examples: { e: { token: { secret: 'TOKEN' } } },
  });
  const cwd = temporaryFolder({ 'p.json': definition, 'token.txt': `${CALLERS}\n` });
  const env = { RAIN_KEY: OPERATORS, TOKEN: CALLERS };
  const run = (...more) => dockwps(['run', 'p.json', 'token=@token.txt', ...more], { cwd, env });
  for (const more of [[], ['--runtime', 'host']]) expect((await run(...more)).stdout).toContain(PROOF);
  expect((await run('--launcher', 'off')).stderr).toContain('The process has secrets, which need the launcher');
  expect((await dockwps(['check', '--run', 'p.json'], { cwd, env })).stdout).toContain('gave out (32 bytes)');
  expect((await dockwps(['check', 'p.json'], { cwd })).stdout).toContain(
    'error: environment.KEY: The secret "RAIN_KEY" is not set',
  );
});
