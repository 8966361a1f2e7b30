import { expect, test } from 'vitest';
import { program } from '../support/definitions.js';
import { api } from '../support/ogcapi.js';
import { startServer } from '../support/server.js';

const ARGS = ['--log-level', 'debug', '--max-ready', '16'];
const echo = (title, pool = { mode: 'sealed' }) => program(title, 'echo -n ok', { pool });
const describe = (server, ids) => server.get(`service=WPS&version=1.0.0&request=DescribeProcess&identifier=${ids}`);
const readyOf = (server) => async () =>
  (await api(server, `${server.url}/pools`)).json.pools
    .filter(({ ready }) => ready)
    .map(({ process }) => process)
    .sort();

test('a description starts containers for the first Execute, unless it is one of many or none are wanted', async () => {
  const definitions = [echo('a'), echo('b', {}), echo('cold', { prestart: 0 }), echo('d'), echo('e')];
  const server = await startServer(definitions, { args: ARGS });
  await describe(server, 'all');
  await api(server, '/processes');
  await api(server, '/processes/d', { headers: { purpose: 'prefetch' } });
  await describe(server, 'a,cold');
  await api(server, '/processes/b');
  await expect.poll(readyOf(server)).toEqual(['a', 'b']);
  expect((await server.containers()).map(({ Labels }) => Labels['dockwps.process']).join('')).toMatch(/^[ab]+$/);
  expect((await server.run('a')).text).toBe('ok');
  expect((await server.pool('a')).started).toBe(1);

  await expect.poll(() => server.log).toContain('rehearsed an execution');
  const metrics = (await api(server, `${server.url}/metrics`)).text;
  expect(new Set(metrics.match(/process="\w+"/g))).not.toContain('process="p"');
  expect(server.log.match(/job succeeded/g)).toHaveLength(1);
});

test('only --max-ready processes are started on a guess, and one in use does not give way', async () => {
  const server = await startServer(
    [...'abcd'].map((title) => echo(title)),
    { args: ['--max-ready', '2'] },
  );
  await server.run('a');
  for (const title of 'abcd') {
    await describe(server, title);
    await expect.poll(readyOf(server)).toContain(title);
  }
  await expect.poll(readyOf(server)).toEqual(['a', 'c', 'd']);
  await expect.poll(() => server.containers()).toHaveLength(3);
});

test.each(['SIGTERM', 'SIGKILL'])('after %s, the processes that were in use are started again', async (signal) => {
  const server = await startServer([echo('used'), echo('fresh', {}), echo('unused')], { args: ARGS });
  await Promise.all([server.run('used'), server.run('fresh')]);
  await expect.poll(readyOf(server)).toEqual(['fresh', 'used']);
  if (signal === 'SIGKILL') await expect.poll(() => server.log).toContain('in use processes="fresh,used"');
  await server.stop(signal);
  await server.start();
  await expect.poll(readyOf(server)).toEqual(['fresh', 'used']);
});
