import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, test } from 'vitest';
import { program, script, stdin, stdout } from '../support/definitions.js';
import { docker } from '../support/images.js';
import { jobRequest, v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';

const TALKER = `
  echo "a greeting that answers nobody"
  me=$(cat /proc/sys/kernel/random/uuid)
  while IFS= read -r line; do case $line in
    who*) sleep "\${line#who }" 2>/dev/null; echo "$me";;
    where) echo "$(pwd) $SETTING";;
    crash) echo "last words" >&2; exit 7;;
    hang) sleep 600;;
    twice) printf 'one\\ntwo\\n';;
    late) echo early; sleep 0.4; echo late;;
    behind) echo early; (sleep 0.4; echo late) & ;;
    flood) yes | tr -d '\\n';;
    slow*) sleep 0.05; echo "<$line>";;
    *) echo "<$line>";;
  esac; done`;

const batch = { input: [stdin('string', { maxOccurs: 100 })], output: [stdout(), stdout('json', { title: 'list' })] };
const resident = (title, text, pool = {}, more = {}) =>
  script(title, text, { ...batch, ...more, pool: { mode: 'resident', prestart: 0, size: 1, ...pool } });
const list = async (server, title, items) => {
  const answer = await server.run(title, { in: items }, 'list');
  return answer.exception?.text ?? JSON.parse(answer.text);
};

describe.each(['auto', 'off'])('a resident program, with --launcher %s,', (launcher) => {
  let server;
  const ask = async (title, text) => {
    const answer = await server.run(title, { in: text });
    return answer.exception?.text ?? answer.text;
  };
  beforeAll(async () => {
    const startWait = launcher === 'off' ? 0.3 : 0;
    const definitions = [
      resident(
        'talker',
        TALKER,
        { startWait, readTimeout: 1, bufferLimit: '100k' },
        { workingDirectory: '/app', environment: { SETTING: 'set' } },
      ),
      resident('parallel', TALKER, { startWait, batch: 'parallel', size: 3, prestart: 3 }),
      resident('kept', 'while read -r a && read -r end; do echo "$a"; sleep 0.01; echo EOS; done', {
        delimiterIn: '\n[END]\n',
        delimiterOut: 'EOS\n',
        includeDelim: true,
        delLastNewline: true,
      }),
      resident('joined', 'while read -r line; do echo "$line" | tr a-z, A-Z: | sed s/DROP://; done', {
        batch: 'join',
        internalDelimiterIn: ',',
        internalDelimiterOut: ':+',
        includeInternalDelim: true,
      }),
      resident('pipeline', 'cat | while read -r line; do echo "$line$line"; done'),
      resident('stillborn', 'echo "no dictionary" >&2; exit 3', { startWait: 1 }),
      program('bytes', 'cat', {
        input: [stdin('file')],
        output: [stdout('file')],
        pool: { mode: 'resident', prestart: 0, delimiterIn: '\0', delimiterOut: '\0' },
      }),
    ];
    server = await startServer(definitions, { args: ['--launcher', launcher] });
  });

  test('stays up between requests, in its directory and environment, and its greeting reaches nobody', async () => {
    expect(await ask('talker', 'Grüße')).toBe('<Grüße>');
    expect(await ask('talker', 'who 0')).toBe(await ask('talker', 'who 0'));
    expect([await ask('talker', 'where'), await ask('talker', '')]).toEqual(['/app set', '<>']);
  });

  test('answers a batch in order, as text or as an array', async () => {
    expect(await ask('talker', ['a', 'b', 'c'])).toBe('<a>\n<b>\n<c>');
    expect(await list(server, 'talker', ['a'])).toEqual(['<a>']);
    expect(new Set(await list(server, 'talker', ['who 0', 'who 0'])).size).toBe(1);
  });

  test('spreads a parallel batch over the members that were started ahead, and keeps its order', async () => {
    await expect.poll(() => server.pool('parallel')).toMatchObject({ mode: 'resident', size: 3, ready: 3, busy: 0 });
    expect(new Set(await list(server, 'parallel', Array(3).fill('who 0.3'))).size).toBe(3);
    const items = Array.from({ length: 30 }, (_, index) => (index % 3 ? `${index}` : `slow ${index}`));
    expect(await list(server, 'parallel', items)).toEqual(items.map((item) => `<${item}>`));
  });

  test('joins a batch and splits its answer, and fails if the counts differ', async () => {
    expect(await list(server, 'joined', ['a', 'b,', 'c'])).toEqual(['A:', 'B:', 'C:']);
    expect(await list(server, 'joined', ['a', 'drop', 'c'])).toMatch(/2 answers to 3 values/);
    expect(await list(server, 'joined', ['a', 'b,c'])).toMatch(/value 2 holds ","/);
  });

  test('may have long delimiters, keep them, be a pipeline or pass bytes', async () => {
    expect(await list(server, 'kept', ['a\r\n\n', 'b'])).toEqual(['a\nEOS\n', 'b\nEOS\n']);
    expect(await ask('pipeline', 'ab')).toBe('abab');
    const data = Buffer.alloc(1_000_000, Buffer.from([255, 10, 1]));
    expect((await server.post(v2.raw('bytes', [v2.bytes('in', data)]))).bytes.equals(data)).toBe(true);
  });

  test('never gets an input that holds its delimiter', async () => {
    const refusal = { status: 400, locator: 'in', text: expect.stringContaining('value 2 holds "\\n"') };
    expect((await server.run('talker', { in: ['a', 'b\nc'] })).exception).toMatchObject(refusal);
    expect(await ask('kept', 'a\n[END]')).toMatch(/holds/);
  });

  test.each([
    ['crash', /^Value 2 of 3 failed\. The resident program ended with exit value 7:\nlast words$/],
    ['hang', /Value 2 of 3 failed.*silent for 1 s \(pool\.readTimeout\)/],
    ['twice', /Value 2 of 3 failed.*out of step/],
    ['flood', /100 KiB \(pool\.bufferLimit\)/],
  ])('is replaced after "%s", which is an error for its caller alone', async (item, message) => {
    const before = await ask('talker', 'who 0');
    expect(await list(server, 'talker', ['a', item, 'c'])).toMatch(message);
    expect(await ask('talker', 'next')).toBe('<next>');
    expect(await ask('talker', 'who 0')).not.toBe(before);
  });

  test('that ends as it starts says why', async () => {
    expect(await ask('stillborn', 'a')).toMatch(/exit value 3:\nno dictionary/);
  });

  // Only the launcher can see that a program is not done yet.
  if (launcher === 'auto') {
    test.each(['late', 'behind'])(
      'that speaks again long after its answer ("%s") is not heard by the next caller',
      async (item) => {
        expect(await ask('talker', item)).toMatch(/out of step/);
        expect(await ask('talker', 'who 0.6')).toMatch(/^[\da-f-]{36}$/);
        expect(await list(server, 'talker', [item, 'next'])).toMatch(/Value 1 of 2 failed.*out of step/);
      },
    );
  }
});

test('a pool heals by itself after restartWait, and makes callers wait only as long as it is told to', async () => {
  const server = await startServer([resident('talker', TALKER, { prestart: 1, wait: 0.2, restartWait: 2 })], {
    args: ['--status-wait', '0'],
  });
  await expect.poll(() => server.pool('talker')).toMatchObject({ ready: 1, started: 1 });
  const crashed = Date.now();
  await server.run('talker', { in: 'crash' });
  await expect.poll(() => server.pool('talker')).toMatchObject({ ready: 1, started: 2 });
  const [{ Id }] = await server.containers();
  expect(Date.parse((await (await docker()).getContainer(Id).inspect()).Created) - crashed).toBeGreaterThanOrEqual(
    2000,
  );

  const job = await server.submit(v2.async('talker', [v2.literal('in', 'a'), v2.literal('in', 'hang')]));
  await expect
    .poll(async () => (await server.post(jobRequest('GetStatus', job))).text)
    .toContain('PercentCompleted>50<');
  expect((await server.run('talker', { in: 'a' })).exception).toMatchObject({ status: 503, code: 'ServerBusy' });
  await server.post(jobRequest('Dismiss', job));
  expect((await server.run('talker', { in: 'a' })).text).toBe('<a>');
});

test('a program that is slow to start is waited for, and its greeting dropped', async () => {
  const server = await startServer([
    resident('slow', 'sleep 3; echo Ready; while read -r l; do sleep 0.2; echo "<$l>"; done'),
  ]);
  for (const text of ['a', 'b']) expect((await server.run('slow', { in: text })).text).toBe(`<${text}>`);
});

test('a program that is never seen to rest still answers', async () => {
  const server = await startServer([resident('restless', 'sleep 600 & cat')]);
  for (const text of ['a', 'b', 'c']) expect((await server.run('restless', { in: text })).text).toBe(text);
  expect((await server.pool('restless')).started).toBe(1);
});

test('concurrent callers each get their own answer while members are being killed', async () => {
  const server = await startServer([
    resident('talker', TALKER, { size: 3, prestart: 3, batch: 'parallel' }, { retries: 10 }),
  ]);
  const client = await docker();
  let kills = 0;
  const killer = async () => {
    for (let round = 0; round < 100 && kills < 8; round++) {
      await sleep(400);
      const victim = (await server.containers()).findLast(({ State }) => State === 'running');
      if (victim)
        await client
          .getContainer(victim.Id)
          .kill()
          .then(
            () => kills++,
            () => {},
          );
    }
  };
  let killing = true;
  const caller = async (name) => {
    for (let turn = 0; killing && turn < 2000; turn++) {
      const items = [`slow ${name} ${turn}`, `${name} ${turn}`];
      expect(await list(server, 'talker', items)).toEqual(items.map((item) => `<${item}>`));
    }
  };
  const done = killer().finally(() => {
    killing = false;
  });
  await Promise.all([done, ...[...'abcdef'].map(caller)]);
  expect(kills).toBe(8);
  expect(server.log).toContain('job was interrupted and runs again');
  await expect.poll(() => server.pool('talker')).toMatchObject({ ready: 3, busy: 0, starting: 0 });
});

test('the shipped cs2cs and MeCab give real results', async () => {
  const server = await startServer([], { shipped: true });
  const positions = await server.run('cs2cs', { position: ['0 15', '52.52 13.405\n'] }, 'list');
  const [origin, berlin] = JSON.parse(positions.text).map((line) => line.split(/\s/).map(Number));
  expect([origin, berlin.map(Math.round)]).toEqual([
    [500_000, 0, 0],
    [391_779, 5_820_072, 0],
  ]);
  expect((await server.run('cs2cs', { position: 'north east' }, 'list')).exception).toMatchObject({
    status: 400,
    locator: 'position',
  });
  expect((await server.run('cs2cs', { position: '95 15' }, 'list')).status).toBe(500);

  const [analysis] = JSON.parse((await server.run('mecab', { sentence: 'すもももももももものうち' }, 'list')).text);
  expect(
    analysis
      .split('\n')
      .map((line) => line.split('\t')[0])
      .join(' '),
  ).toBe('すもも も もも も もも の うち EOS ');
});

test('MeCab, which answers an over-long line twice, is caught at it', async () => {
  const mecab = program('mecab', 'mecab', {
    ...batch,
    imageId: 'dockwps/mecab',
    pool: { mode: 'resident', size: 1, delimiterOut: 'EOS\n' },
  });
  const server = await startServer([mecab]);
  await server.post(v2.execute('mecab', [v2.literal('in', '猫'.repeat(5000))]));
  expect((await server.run('mecab', { in: '犬' })).text).toMatch(/^犬\t[^\n]*\n$/);
  expect((await server.pool('mecab')).started).toBe(2);
});
