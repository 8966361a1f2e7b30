import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dockwps, execute } from '../../support/cli.js';
import { argument, program, stdout } from '../../support/definitions.js';
import { temporaryFolder } from '../../support/files.js';
import { SAMPLES } from '../../support/sample-processes.js';
import { startServer } from '../../support/server.js';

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
    defaults: { area: 'EPSG:4326', count: '3', depth: 1.5, fast: false },
    sync: succeeded({ out: '[7.0][8.0][51.9][53.0][3][--depth][1.5][--fast][a b][<c>]' }),
    bare: succeeded({ out: '[3][--depth][1.5]' }),
    async: succeeded({ out: '42', copy: '{"b": 2}', b: [0, 255] }),
    unchosen: succeeded({ out: '2', copy: '{"a":"x<y"}', r: '<r>1</r>\n', b: [0, 255] }),
    failed: expect.objectContaining({ outputs: {}, errors: [expect.stringContaining('it <broke>')] }),
    refused: expect.stringContaining('from 1 to 5'),
  });
});

test('OWSLib gives a token as a password', async () => {
  const file = join(temporaryFolder(), 'tokens.json');
  const secret = (await dockwps(['token', 'create', 'first', '--tokens', file])).stdout.trim();
  const server = await startServer(SAMPLES, { args: ['--tokens', file] });
  const code = `import sys
from owslib.wps import WebProcessingService, SYNC
wps = WebProcessingService(sys.argv[1], username="anyone", password=sys.argv[2])
print(wps.execute("text", [("in", "hello")], mode=SYNC).processOutputs[0].data[0])`;
  expect(await execute('/usr/bin/python3', ['-c', code, `${server.url}/wps`, secret])).toMatchObject({
    stdout: 'hello\n',
  });
});

test('OWSLib finds its way through the OGC API', async () => {
  const server = await startServer(SAMPLES);
  const script = `import sys
from owslib.ogcapi.processes import Processes
api = Processes(sys.argv[1])
part1 = [each for each in api.conformance()["conformsTo"] if "processes-1/" in each]
print(api.api()["openapi"], len(part1), len(api.processes()["processes"]), *api.process("report")["inputs"])`;
  expect(await execute('/usr/bin/python3', ['-c', script, `${server.url}/ogcapi`])).toMatchObject({
    stdout: `3.0.3 7 ${SAMPLES.length} n doc\n`,
  });
});

test('OWSLib gets listed numbers as text with the default first, doubles as floats, and the messages of a failure', async () => {
  const input = [
    argument('n', 'int', { allowed: [1, 2, 3], default: '2' }),
    argument('x', 'double', { allowed: [0.5, 1.5], default: '1.5' }),
  ];
  const server = await startServer([
    ...SAMPLES,
    program('listed', 'true', { input }),
    program('double', 'echo 0.25', { output: [stdout('double')] }),
  ]);
  const code = `import sys
from owslib.wps import WebProcessingService, SYNC
wps = WebProcessingService(sys.argv[1])
print([each.allowedValues for each in wps.describeprocess("listed").dataInputs])
print(wps.execute("double", [], mode=SYNC).processOutputs[0].dataType)
print(wps.execute("org.n52.gfz.riesgos.algorithm.impl.failing", [("m", "1")], mode=SYNC).errors[0].text)`;
  const answer = await execute('/usr/bin/python3', ['-c', code, `${server.url}/wps`]);
  expect(answer.stdout, answer.stderr).toContain(`[['2', '1', '3'], ['1.5', '0.5']]\nxs:float\n`);
  expect(answer.stdout).toMatch(/it <broke>\n.*no input "m", so it was ignored/);
});
