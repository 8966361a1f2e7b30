import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import {
  argument,
  fileInput,
  fileOutput,
  passThrough,
  program,
  script,
  showArguments,
  stdin,
  stdout,
} from '../support/definitions.js';
import { docker, IMAGES } from '../support/images.js';
import { v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';

const copy = (title, more) =>
  program(title, 'cp in/a.bin ${copy}', {
    input: [fileInput('a', 'file', 'in/a.bin')],
    output: [fileOutput('copy', 'file', 'out/deep/b.bin')],
    ...more,
  });
const noisy = (title, more) =>
  script(title, 'echo result; printf %s "$1" >&2; exit $2', {
    input: [argument('stderr', 'string', { default: '' }), argument('exit', 'int', { default: '0' })],
    ...more,
  });

const definitions = [
  showArguments('words', [argument('word', 'string', { maxOccurs: 50, allowLeadingDash: true })]),
  passThrough('cat', 'file'),
  copy('copy'),
  copy('copy-non-root', { imageId: IMAGES.nonRoot, workingDirectory: '/app' }),
  copy('copy-no-shell', { imageId: IMAGES.noShell }),
  script(
    'identity',
    'echo $(id -u) $(id -g) $(pwd -P) $HOME $(stat -c %u:%a in.txt) $(cat data/preset.txt); touch new data/new',
    {
      imageId: IMAGES.nonRoot,
      workingDirectory: '/linked',
      exitValueHandler: 'errorIfNotZero',
      input: [fileInput('a', 'string', 'in.txt'), fileInput('preset', 'string', 'data/preset.txt', { optional: true })],
    },
  ),
  script('other-user', 'id -u; echo "$FROM_IMAGE $OWN"; touch here', {
    user: '4321',
    environment: { OWN: 'a b=c' },
    exitValueHandler: 'errorIfNotZero',
  }),
  program('entrypoint', '', { imageId: IMAGES.entrypoint, input: [argument('word', 'string', { optional: true })] }),
  program('replaced-entrypoint', 'echo plain', { imageId: IMAGES.entrypoint, entrypoint: [] }),
  program('shell-entrypoint', [], { imageId: IMAGES.shellEntrypoint, input: [argument('word')] }),
  script('streams', 'echo out; echo "depth = 12.5 m" >&2; echo 7 > n.txt; exit 3', {
    output: [
      stdout(),
      { title: 'err', readFrom: 'stderr', type: 'double', pattern: 'depth = (\\S+)' },
      { title: 'exit', readFrom: 'exit value', type: 'int' },
      fileOutput('n', 'int', 'n.txt'),
      fileOutput('absent', 'file', 'absent.bin', { optional: true }),
    ],
  }),
  program('unread', 'echo done', { input: [stdin('file')] }),
  program('no-stdin', 'cat'),
  script(
    'confined',
    'grep -E "^(CapEff|NoNewPrivs|Seccomp):" /proc/self/status; ls /sys/class/net; grep -c "localhost $(hostname)" /etc/hosts',
  ),
  script('make-output', 'eval "$1"', {
    input: [
      argument('how', 'string', {
        allowed: ['echo why >&2; exit 9', 'mkdir r', 'mkfifo r', 'ln -s /nowhere r', 'echo ok >s; ln -s s r'],
      }),
    ],
    output: [fileOutput('out', 'file', 'r')],
  }),
  noisy('lenient', { exitValueHandler: 'logging', stderrHandler: 'logging' }),
  noisy('zero', { exitValueHandler: 'errorIfNotZero' }),
  noisy('silent', { stderrHandler: 'errorIfNotEmpty' }),
  noisy('r', { stderrHandler: 'rError' }),
  noisy('python', { stderrHandler: 'pythonTraceback' }),
  noisy('own-pattern', { errorPattern: '^FATAL' }),
  noisy('stdout-pattern', { errorPattern: { stdout: 'res.lt' } }),
  script(
    'late-traceback',
    'yes warning | head -c 3000000 >&2; printf "Traceback (most recent call last):\\nKeyError: 1" >&2',
    {
      stderrHandler: 'pythonTraceback',
    },
  ),
  program('slow', 'sleep 600', { limits: { timeout: 1 } }),
  script('hungry', 'tail /dev/zero; echo survived', { limits: { memory: '32m' } }),
  script('suicide', 'kill -9 $$'),
  program('flood', 'yes', { limits: { output: '2m' } }),
  script('big-file', 'head -c 3000000 /dev/zero > r', {
    limits: { output: '2m' },
    output: [fileOutput('out', 'file', 'r')],
  }),
  program('no-image', 'true', { imageId: 'dockwps-test/never-built:1' }),
  program('no-program', 'no-such-program'),
  program('no-user', 'true', { user: 'nobody-here' }),
  program('limited', 'sleep 600', { limits: { memory: '64m', cpus: 0.5, pids: 20 } }),
];

describe('a fresh container', () => {
  let server;
  beforeAll(async () => {
    server = await startServer(definitions);
  });
  afterAll(async () => {
    expect(await server.stop()).toBe(0);
    expect(await server.containers()).toEqual([]);
  });
  const failure = async (id, inputs) => (await server.run(id, inputs)).exception?.text;

  test('gets each value as exactly one argument, unseen by any shell', async () => {
    const words = [
      'two words',
      '',
      '$(touch x); `id` | && > y',
      '\'"\\',
      '*',
      'line\nbreak',
      '-rf',
      '${word}',
      'Grüße 世界 🌍',
    ];
    expect((await server.run('words', { word: words })).text).toBe(words.map((word) => `[${word}]`).join(''));
  });

  test.each([
    ['cat', 'in', 'out'],
    ['copy', 'a', 'copy'],
    ['copy-non-root', 'a', 'copy'],
    ['copy-no-shell', 'a', 'copy'],
  ])('%s returns binary data byte for byte', async (id, input, output) => {
    for (const bytes of [randomBytes(3_000_001), Buffer.alloc(0)]) {
      const answer = await server.post(v2.raw(id, [v2.bytes(input, bytes), v2.output(output)]));
      expect(answer.exception).toBeUndefined();
      expect(answer.bytes.equals(bytes)).toBe(true);
    }
  });

  test("runs as the image's user, who can write beside the image's files and replace them", async () => {
    expect((await server.run('identity', { a: 'x' })).text).toBe(
      '1234 2345 /app /home/worker 1234:644 from the image\n',
    );
    expect((await server.run('identity', { a: 'x', preset: 'replaced' })).text).toMatch(/ replaced\n$/);
  });

  test("lays the definition's user and environment over the image's", async () => {
    expect((await server.run('other-user')).text).toBe('4321\nyes a b=c\n');
  });

  test("keeps the image's entrypoint unless told otherwise, and never revives its command", async () => {
    expect((await server.run('entrypoint', { word: 'given' })).text).toBe('entry given\n');
    expect((await server.run('entrypoint')).text).toBe('entry\n');
    expect((await server.run('replaced-entrypoint')).text).toBe('plain\n');
  });

  test("refuses to let an image's entrypoint run a value as a script", async () => {
    expect(await failure('shell-entrypoint', { word: 'x' })).toMatch(/entrypoint.*"\$1"/);
  });

  test('reads stdout, stderr, files and the exit value, and leaves out an absent optional output', async () => {
    const { xml } = await server.post(v2.execute('streams'));
    expect(xml.all('Output/@id')).toEqual(['out', 'err', 'exit', 'n']);
    expect(xml.all('LiteralValue')).toEqual(['out\n', '12.5', '3', '7']);
  });

  test('may leave its stdin unread, and finds it closed if there is none', async () => {
    expect(
      (await server.post(v2.execute('unread', [v2.bytes('in', randomBytes(8_000_000))]))).xml.one('LiteralValue'),
    ).toBe('done\n');
    expect(await server.run('no-stdin')).toMatchObject({ status: 200, text: '' });
  });

  test('has no capabilities, privileges or network, but knows localhost', async () => {
    expect((await server.run('confined')).text).toBe('CapEff:\t0000000000000000\nNoNewPrivs:\t1\nSeccomp:\t2\nlo\n1\n');
  });

  test('is made with the limits, no mount of the host and no log', async () => {
    const job = await server.submit(v2.async('limited'));
    await expect.poll(async () => (await server.containers()).length).toBe(1);
    const [{ Id, Labels }] = await server.containers();
    const { HostConfig, Mounts } = await (await docker()).getContainer(Id).inspect();
    expect(Labels['dockwps.job']).toBe(job);
    expect(HostConfig).toMatchObject({
      Memory: 2 ** 26,
      MemorySwap: 2 ** 26,
      NanoCpus: 5e8,
      PidsLimit: 20,
      LogConfig: { Type: 'none' },
    });
    expect(Mounts.filter(({ Type }) => Type === 'bind')).toEqual([]);
    await server.get(`service=WPS&version=2.0.0&request=Dismiss&jobId=${job}`);
  });

  test.each([
    [
      'echo why >&2; exit 9',
      /"out" was not produced: there is no file r\. The exit value was 9\. Its stderr ends:\nwhy/,
    ],
    ['mkdir r', /r is a folder/],
    ['mkfifo r', /r is a pipe/],
    ['ln -s /nowhere r', /r is a link to nothing/],
  ])('says what is wrong with the output after `%s`', async (how, message) => {
    expect(await failure('make-output', { how })).toMatch(message);
  });

  test('follows a link to a file inside the container', async () => {
    expect((await server.run('make-output', { how: 'echo ok >s; ln -s s r' })).text).toBe('ok\n');
  });

  test.each([
    ['lenient', 'Error: all is lost', 5, undefined],
    ['zero', 'a warning', 0, undefined],
    ['zero', 'disk is full', 2, 'The program failed with exit value 2:\ndisk is full'],
    ['silent', ' \n\t', 1, undefined],
    ['silent', '\nnoise', 0, 'The program failed:\nnoise'],
    ['r', 'Warning: no Error here', 1, undefined],
    ['r', 'Loading\nError in f(): bad\nhalted', 0, 'The program failed:\nError in f(): bad\nhalted'],
    ['python', 'UserWarning: Traceback', 0, undefined],
    ['own-pattern', 'not FATAL', 0, undefined],
    ['own-pattern', 'fine\nFATAL: no', 0, 'The program failed:\nFATAL: no'],
    ['stdout-pattern', '', 0, 'The program failed:\nresult'],
  ])('%s judges stderr %j and exit value %i', async (id, stderr, exit, message) => {
    const answer = await server.run(id, { stderr, exit });
    expect(answer.exception?.text ?? answer.text).toBe(message ?? 'result\n');
  });

  test('logs what the logging handlers see, with the job id', async () => {
    await server.run('lenient', { stderr: 'first\nsecond', exit: 6 });
    await expect.poll(() => server.log).toMatch(/the program ended job="[\da-f-]{36}".* exitValue=6\n/);
    await expect.poll(() => server.log).toMatch(/wrote to stderr job="[\da-f-]{36}".* text="first\\nsecond"\n/);
  });

  test.each([
    ['late-traceback', /^The program failed:\nTraceback \(most recent call last\):\nKeyError: 1$/],
    ['slow', /timed out.* 1 s \(limits\.timeout/],
    ['hungry', /out of memory.* 32 MiB \(limits\.memory/],
    ['suicide', /was killed \(exit value 137\)/],
    ['flood', /stdout is larger than the limit of 2 MiB \(limits\.output/],
    ['big-file', /r is larger than the limit of 2 MiB/],
    ['no-image', /image dockwps-test\/never-built:1 is not on the Docker engine/],
    ['no-program', /could not be started: no-such-program: No such file/],
    ['no-user', /the image has no user "nobody-here"/],
  ])('%s has an error of its own', async (id, message) => {
    expect(await failure(id)).toMatch(message);
  });

  test('leaves no container behind', async () => {
    await expect.poll(() => server.containers()).toEqual([]);
  });
});

test('an engine that is down is named, while the server goes on answering', async () => {
  const env = { DOCKER_HOST: 'unix:///nonexistent/docker.sock' };
  const server = await startServer([program('hello', 'echo hello')], { env, args: ['--engine-wait', '1'] });
  const down = { status: 503, text: expect.stringMatching(/Docker engine is not reachable/) };
  expect((await server.run('hello')).exception).toMatchObject(down);
  expect((await server.resultOf(await server.submit(v2.async('hello')))).exception).toMatchObject(down);
  expect((await server.get('service=WPS&request=GetCapabilities')).status).toBe(200);
});
