import { randomBytes } from 'node:crypto';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from '../support/cli.js';
import { argument, fileInput, fileOutput, program, script, stdin, stdout } from '../support/definitions.js';
import { docker, IMAGES, importImage } from '../support/images.js';
import { jobRequest, v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';

const running = async (server) => (await server.containers()).filter(({ State }) => State === 'running');
const readyCount = (server, title) => expect.poll(async () => (await server.pool(title))?.ready);
const AHEAD = { args: ['--max-ready', '16'] };
const UUID = 'cat /proc/sys/kernel/random/uuid';

describe('fresh containers', () => {
  test('are kept ready for a process in use, and never show one execution the files of another', async () => {
    const places = 'mark /tmp/mark /dev/shm/mark /etc/mark';
    const server = await startServer(
      [script('mark', `cat ${places} 2>/dev/null; for f in ${places}; do echo seen > $f; done; echo clean`)],
      AHEAD,
    );
    expect(await server.containers()).toEqual([]);
    expect((await server.run('mark')).text).toBe('clean\n');
    await readyCount(server, 'mark').toBe(2);
    const ahead = (await running(server)).map(({ Id }) => Id);

    const answers = await Promise.all(Array.from({ length: 6 }, () => server.run('mark')));
    expect(answers.map(({ text }) => text)).toEqual(Array(6).fill('clean\n'));
    await expect.poll(async () => (await server.containers()).filter(({ Id }) => ahead.includes(Id))).toEqual([]);
  });

  test('are bounded over all processes, in favour of those used last, and retire when idle', async () => {
    const definitions = ['a', 'b', 'c'].map((title) =>
      program(title, 'true', { pool: { idle: title === 'c' ? 3 : 600 } }),
    );
    const server = await startServer(definitions, { args: ['--max-ready', '2'] });
    for (const { title } of definitions) {
      await server.run(title);
      await readyCount(server, title).toBe(2);
      await expect
        .poll(async () => (await server.containers()).map(({ Labels }) => Labels['dockwps.process']))
        .toEqual([title, title]);
    }
    await expect.poll(() => server.containers()).toEqual([]);
  });

  test('are replaced when they die or their tag moves', async () => {
    const imageId = 'dockwps-test/moving';
    await importImage(imageId, { files: { version: 'one' } });
    const server = await startServer(
      [program('version', 'cat /version', { imageId, retries: 0, pool: { prestart: 1 } })],
      AHEAD,
    );
    await readyCount(server, 'version').toBe(1);
    const [first] = await running(server);
    await (await docker()).getContainer(first.Id).kill();
    await expect.poll(async () => (await running(server)).filter(({ Id }) => Id !== first.Id)).toHaveLength(1);
    expect((await server.run('version')).text).toBe('one');

    await readyCount(server, 'version').toBe(1);
    await importImage(imageId, { files: { version: 'two' } });
    await expect
      .poll(async () => (await server.containers()).map(({ ImageID }) => ImageID === first.ImageID))
      .toEqual([false]);
    expect((await server.run('version')).text).toBe('two');
    await (await docker()).getImage(first.ImageID).remove();
  });

  test('take the cold path where the launcher could not write, and say so', async () => {
    const rooted = program('rooted', 'cat /in.txt', {
      imageId: IMAGES.nonRoot,
      input: [fileInput('in', 'string', '/in.txt')],
    });
    const server = await startServer([rooted], AHEAD);
    for (const text of ['first', 'second']) expect((await server.run('rooted', { in: text })).text).toBe(text);
    expect(server.log.match(/launcher cannot be used \(the image's user cannot write to \/.*cold path/g)).toHaveLength(
      1,
    );
    expect(await dockwps(['check', server.folder])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/warning: imageId: .*cold path/),
    });
  });

  test.each([
    ['image', 'launcher'],
    ['off', 'docker-init'],
  ])('with --launcher %s, process 1 is %s', async (source, name) => {
    const server = await startServer([program('first', 'cat /proc/1/comm')], { args: ['--launcher', source] });
    expect((await server.run('first')).text).toBe(`${name}\n`);
  });
});

describe('shared containers', () => {
  // A file that nobody declared stays, and so tells which container a run was in.
  const identify = `[ -f /tmp/id ] || ${UUID} > /tmp/id; cat /tmp/id`;
  const shared = (title, text, more = {}, pool = {}) =>
    script(title, text, { ...more, pool: { mode: 'shared', size: 1, ...pool } });
  let server;
  beforeAll(async () => {
    server = await startServer([
      shared('tidy', `${identify}; echo $(ls) $(pidof sleep); setsid sleep 600 & echo x > r; echo y > unasked`, {
        input: [fileInput('a', 'string', 'a.txt', { optional: true }), argument('doc', 'json', { optional: true })],
        output: [stdout(), fileOutput('r', 'file', 'r'), fileOutput('unasked', 'file', 'unasked')],
      }),
      shared('moody', `${identify}; case $1 in fail) echo bad >&2;; hang) sleep 600;; esac`, {
        input: [argument('mood', 'string', { default: 'fine' })],
        stderrHandler: 'errorIfNotEmpty',
        limits: { timeout: 1 },
      }),
      shared('preset', 'cat data/preset.txt', {
        workingDirectory: '/app',
        input: [fileInput('a', 'string', 'data/preset.txt', { optional: true })],
      }),
      shared('worn', identify, {}, { maxUses: 2 }),
      shared('narrow', 'echo 1% >&2; sleep 600', { progress: '(?<percent>\\d+)%' }, { wait: 0.2 }),
      shared('echo', 'cat', { input: [stdin()] }, { size: 3 }),
    ]);
  });

  test('are reused, with no declared file and no child left', async () => {
    const [id, seen] = (await server.run('tidy', { a: 'secret', doc: '1' })).text.split('\n');
    expect(seen).toMatch(/^a\.txt doc_\w+\.json$/);
    expect((await server.run('tidy')).text).toBe(`${id}\n\n`);
  });

  test.each(['fail', 'hang'])('are replaced after a run that is told to %s', async (mood) => {
    const before = (await server.run('moody')).text;
    expect((await server.run('moody')).text).toBe(before);
    expect((await server.run('moody', { mood })).status).toBe(500);
    const after = await server.run('moody');
    expect([after.status, after.text === before]).toEqual([200, false]);
  });

  test("show the image's own file again after an input has replaced it", async () => {
    expect((await server.run('preset', { a: 'mine' })).text).toBe('mine');
    expect((await server.run('preset')).text).toBe('from the image');
  });

  test('retire after maxUses', async () => {
    const ids = [];
    for (let run = 0; run < 4; run++) ids.push((await server.run('worn')).text);
    expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 2, 2]);
  });

  test('refuse a caller for whom none comes free in time', async () => {
    const job = await server.submit(v2.async('narrow'));
    await expect.poll(async () => (await server.pool('narrow'))?.busy).toBe(1);
    expect((await server.run('narrow')).exception).toMatchObject({
      code: 'ServerBusy',
      text: expect.stringContaining('pool.wait'),
    });
    await server.post(jobRequest('Dismiss', job));
  });

  test('give concurrent callers their own results, from no more containers than their size', async () => {
    const texts = Array.from({ length: 60 }, (_, index) => `caller ${index}`);
    expect(await Promise.all(texts.map(async (text) => (await server.run('echo', { in: text })).text))).toEqual(texts);
    expect((await server.pool('echo')).started).toBeLessThanOrEqual(3);
  });
});

describe('the result cache', () => {
  const imageId = 'dockwps-test/cached';
  const stamp = (more = {}) =>
    script('stamp', `sleep $1; ${UUID} | tee copy; cat >> copy; [ $1 != 0.01 ]`, {
      imageId,
      cache: true,
      exitValueHandler: 'errorIfNotZero',
      input: [argument('pause', 'double', { default: '0' }), stdin('file', { default: '' })],
      output: [stdout(), fileOutput('copy', 'file', 'copy')],
      pool: { mode: 'shared' },
      ...more,
    });
  beforeAll(() => importImage(imageId));

  test('answers equal requests, across restarts, until the input, the definition or the image changes', async () => {
    const server = await startServer([stamp(), { ...stamp({ cache: false }), title: 'uncached' }]);
    const ask = async (text = 'a') => (await server.run('stamp', { in: text })).text;
    const first = await ask();
    expect([await ask(), (await server.run('stamp', { in: 'a' }, 'copy')).text]).toEqual([first, `${first}a`]);
    expect(await ask('b')).not.toBe(first);
    expect((await server.run('uncached')).text).not.toBe((await server.run('uncached')).text);
    await server.stop();
    await server.start();
    expect(await ask()).toBe(first);
    expect(await server.containers()).toEqual([]);

    await importImage(imageId, { files: { changed: 'yes' } });
    await expect.poll(ask).not.toBe(first);
    const second = await ask();
    await server.stop();
    writeFileSync(join(server.folder, 'stamp.json'), JSON.stringify(stamp({ environment: { A: '1' } })));
    await server.start();
    expect(await ask()).not.toBe(second);
  });

  test('runs equal requests in flight once, carries on if the first is dismissed, and keeps no failure', async () => {
    const server = await startServer([stamp()], { args: ['--concurrency', '8', '--status-wait', '0'] });
    const answers = await Promise.all(Array.from({ length: 6 }, () => server.run('stamp', { pause: 1 })));
    expect([
      new Set(answers.map(({ text }) => text)).size,
      answers[0].status,
      (await server.pool('stamp')).started,
    ]).toEqual([1, 200, 1]);

    const leader = await server.submit(v2.async('stamp', [v2.literal('pause', 3)]));
    await expect.poll(async () => (await server.pool('stamp')).busy).toBe(1);
    const follower = await server.submit(v2.async('stamp', [v2.literal('pause', 3)]));
    await server.post(jobRequest('Dismiss', leader));
    expect((await server.resultOf(follower)).status).toBe(200);

    expect((await server.run('stamp', { pause: 0.01 })).status).toBe(500);
    expect(readdirSync(join(server.data, 'cache'))).toHaveLength(2);
  });

  test('stays within its size by dropping what was used longest ago', async () => {
    const server = await startServer([stamp()], { args: ['--cache-size', '5m'] });
    const inputs = [0, 1, 2].map(() => randomBytes(2_000_000));
    const ask = async (index) =>
      (await server.post(v2.raw('stamp', [v2.bytes('in', inputs[index]), v2.output('copy')]))).bytes;
    const [kept, dropped] = [await ask(0), await ask(1)];
    await ask(0);
    await ask(2);
    const cache = join(server.data, 'cache');
    expect(
      readdirSync(cache, { recursive: true }).reduce((sum, name) => sum + statSync(join(cache, name)).size, 0),
    ).toBeLessThan(5 * 2 ** 20);
    expect([(await ask(0)).equals(kept), (await ask(1)).equals(dropped)]).toEqual([true, false]);
  });
});
