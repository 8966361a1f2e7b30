import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { bytes } from '../support/arbitraries.js';
import {
  argument,
  fileInput,
  fileOutput,
  passThrough,
  program,
  script,
  sealed,
  showArguments,
  stdin,
  stdout,
} from '../support/definitions.js';
import { docker, IMAGES } from '../support/images.js';
import { jobRequest, v2 } from '../support/requests.js';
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
        allowed: ['echo why >&2; exit 9', 'mkfifo r', 'ln -s /nowhere r', 'echo ok >s; ln -s s r'],
      }),
    ],
    output: [fileOutput('out', 'file', 'r')],
  }),
  script('mirror', 'cat; cat file >&2; for word; do printf "%s\\0" "$word"; done > words', {
    input: [
      argument('word', 'string', { optional: true, maxOccurs: 5, allowLeadingDash: true }),
      stdin('file'),
      fileInput('file', 'file', 'file'),
    ],
    output: [stdout('file'), { title: 'err', readFrom: 'stderr', type: 'file' }, fileOutput('words', 'file', 'words')],
  }),
  script(
    'surroundings',
    `env | sort; id; umask; pwd; ulimit -a; hostname; cat /etc/hosts; grep -E '^(Sig[BI]|Cap|NoNew|Secc)' /proc/self/status
     [ "$(cut -d' ' -f5 /proc/$$/stat)" = $$ ] && echo leads its group; echo $(ls /proc/self/fd); readlink /proc/$$/fd/0`,
    { imageId: IMAGES.nonRoot, environment: { FROM_IMAGE: 'yes' } },
  ),
  script('prying', 'kill -9 1; (echo forged > /proc/1/fd/1) 2>/dev/null || echo shut'),
  script('leaves-child', 'sleep 600 & echo gone'),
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
  script('limited', 'sleep 0.3; echo 25% >&2; sleep 600', {
    progress: '(?<percent>\\d+)%',
    limits: { memory: '64m', cpus: 0.5, pids: 20 },
  }),
];

const surroundings = new Set();
const WAYS = {
  cold: { prestart: 0 },
  fresh: { size: 2 },
  sealed: { mode: 'sealed', prestart: 0 },
  shared: { mode: 'shared', prestart: 0 },
};

describe.each(Object.keys(WAYS))('a program, %s,', (way) => {
  let server;
  beforeAll(async () => {
    server = await startServer(definitions.map((definition) => ({ ...definition, pool: WAYS[way] })));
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
    for (const sent of [randomBytes(3_000_001), Buffer.alloc(0)]) {
      const answer = await server.post(v2.raw(id, [v2.bytes(input, sent), v2.output(output)]));
      expect(answer.exception).toBeUndefined();
      expect(answer.bytes.equals(sent)).toBe(true);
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

  test('has its limits, no mount of the host but its exchange folder and no log, reports progress and is removed by Dismiss', async () => {
    const job = await server.submit(v2.async('limited'));
    const own = async () => (await server.containers()).filter(({ Labels }) => Labels['dockwps.process'] === 'limited');
    await expect
      .poll(async () => (await server.post(jobRequest('GetStatus', job))).text)
      .toContain('PercentCompleted>25<');
    const [{ Id }] = WAYS[way].mode ? await own() : await server.containersOf(job);
    const { HostConfig, Mounts } = await (await docker()).getContainer(Id).inspect();
    expect(HostConfig).toMatchObject({
      Memory: 2 ** 26,
      MemorySwap: 2 ** 26,
      NanoCpus: 5e8,
      PidsLimit: 20,
      LogConfig: { Type: 'none' },
    });
    const binds = Mounts.filter(({ Type }) => Type === 'bind').map(({ Source }) => Source);
    expect(binds.filter((source) => way === 'cold' || !source.includes('/dockwps-exchange/'))).toEqual([]);
    await server.get(`service=WPS&version=2.0.0&request=Dismiss&jobId=${job}`);
    expect((await own()).map((container) => container.Id)).not.toContain(Id);
  });

  test.each([
    [
      'echo why >&2; exit 9',
      /"out" was not produced: there is no file r\. The exit value was 9\. Its stderr ends:\nwhy/,
    ],
    ['mkfifo r', /r is a pipe/],
    ['ln -s /nowhere r', /r is a link to nothing/],
  ])('says what is wrong with the output after `%s`', async (how, message) => {
    expect(await failure('make-output', { how })).toMatch(message);
  });

  test('follows a link to a file inside the container', async () => {
    expect((await server.run('make-output', { how: 'echo ok >s; ln -s s r' })).text).toBe('ok\n');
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

  test('gets and gives arbitrary arguments and bytes', async () => {
    const word = fc.string({ unit: 'binary', maxLength: 30 }).filter((text) => !text.includes('\0'));
    // Among the bytes are the launcher's own frames, which must come back as plain data.
    const forged = fc
      .constantFrom('z\0\0\0\x01\x01', 'x\0\0\0\x02\0\0', '\x01\0\0\0\0\0\0\x05')
      .map((text) => Buffer.from(text));
    const data = fc.array(fc.oneof(bytes, forged), { maxLength: 8 }).map((pieces) => Buffer.concat(pieces));
    const check = async (words, piped, file) => {
      const inputs = [...words.map((text) => v2.bytes('word', text)), v2.bytes('in', piped), v2.bytes('file', file)];
      const { xml } = await server.post(v2.execute('mirror', inputs));
      const expected = [piped, file, Buffer.from(words.map((text) => `${text}\0`).join(''))];
      expect(xml.all('Data')).toEqual(expected.map((content) => content.toString('base64')));
    };
    // Without a mode, each run costs a container. A fresh one speaks the same frames as those that are reused.
    const numRuns = { cold: 10, fresh: 3 }[way] ?? 40;
    await fc.assert(fc.asyncProperty(fc.array(word, { maxLength: 5 }), data, data, check), {
      numRuns,
      endOnFailure: true,
    });
  });

  test('sees the same surroundings as in any other way, and cannot reach the channel to the server', async () => {
    const { text } = await server.run('surroundings');
    surroundings.add(text);
    expect(text).toMatch(/^FROM_IMAGE=yes\nHOME=\/home\/worker\n.*SigBlk:\t0+\n.*0 1 2 3\n\/dev\/null\n$/s);
    expect([...surroundings]).toEqual([text]);
    if (way !== 'cold') expect((await server.run('prying')).text).toBe('shut\n');
  });

  test('ends when its first process ends', async () => {
    expect((await server.run('leaves-child')).text).toBe('gone\n');
  });

  test('took the way that it was meant to', async () => {
    const { pools } = await (await fetch(`${server.url}/pools`)).json();
    const modes = { cold: [], fresh: ['fresh'], sealed: ['sealed'], shared: ['shared'] }[way];
    expect([...new Set(pools.filter(({ started }) => started > 0).map(({ mode }) => mode))]).toEqual(modes);
    expect(server.log).not.toContain('launcher cannot be used');
    if (way === 'cold') expect(await server.containers()).toEqual([]);
  });
});

// The executor does this, with what any runner gives it.
describe('a program, in whatever way it runs,', () => {
  let server;
  beforeAll(async () => {
    server = await startServer(definitions.map(sealed));
  });
  const failure = async (id, inputs) => (await server.run(id, inputs)).exception?.text;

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

  test("refuses to let an image's entrypoint run a value as a script", async () => {
    expect(await failure('shell-entrypoint', { word: 'x' })).toMatch(/entrypoint.*"\$1"/);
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
