import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../support/cli.js';
import { SAMPLES } from '../support/sample-processes.js';
import { startServer } from '../support/server.js';

test('OWSLib describes, and executes synchronously and asynchronously', async () => {
  const server = await startServer(SAMPLES);
  const { stdout, stderr, code } = await execute('/usr/bin/python3', [
    join(import.meta.dirname, 'owslib_client.py'),
    `${server.url}/wps`,
  ]);
  expect(code, stderr).toBe(0);
  const succeeded = (outputs) => ({ status: 'ProcessSucceeded', outputs, errors: [] });
  expect(JSON.parse(stdout.trim().split('\n').at(-1))).toEqual({
    processes: SAMPLES.map(({ title }) => title).sort(),
    described: SAMPLES.length,
    statusSupported: true,
    defaults: { area: 'EPSG:4326', count: 3, depth: 1.5, fast: false },
    sync: succeeded({ out: '[7.0][8.0][51.9][53.0][3][--depth][1.5][--fast][a b][<c>]' }),
    bare: succeeded({ out: '[3][--depth][1.5]' }),
    async: succeeded({ out: '42', copy: '{"b": 2}', b: [0, 255] }),
    unchosen: succeeded({ out: '2', copy: '{"a":"x<y"}', r: '<r>1</r>\n', b: [0, 255] }),
    failed: expect.objectContaining({ outputs: {}, errors: [expect.stringContaining('it <broke>')] }),
    refused: expect.stringContaining('from 1 to 5'),
  });
});
