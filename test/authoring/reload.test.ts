import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { program, script } from '../support/definitions.js';
import { v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';

test('definitions are added, changed, broken and removed while the server runs', async () => {
  const kept = program('kept', 'echo kept', { pool: { mode: 'shared', prestart: 1 } });
  const server = await startServer([kept, script('tool', 'sleep 3; echo old')], { args: ['--reload', '0.05'] });
  const write = (name, content) =>
    writeFileSync(join(server.folder, name), typeof content === 'string' ? content : JSON.stringify(content));
  const answerOf = async (name) => {
    const { exception, text } = await server.run(name);
    return exception?.text ?? text.trim();
  };
  const offered = async () => (await server.get('service=WPS&request=GetCapabilities')).text;
  expect(await offered()).not.toContain('>fresh<');

  const running = await server.submit(v2.async('tool'));
  await expect.poll(() => server.containersOf(running)).toHaveLength(1);
  write('tool.json', program('tool', 'echo new'));
  write('fresh.json', program('fresh', 'echo added'));
  await expect.poll(offered).toContain('>fresh<');
  expect([await answerOf('tool'), await answerOf('fresh')]).toEqual(['new', 'added']);
  expect((await server.resultOf(running)).text).toContain('>old');

  write('tool.json', '{"title": "tool", ');
  await expect.poll(() => server.log).toMatch(/tool\.json: .*the last good version stays/);
  write('a-rival.json', program('tool', 'echo rival'));
  await expect.poll(() => server.log).toMatch(/a-rival\.json: title: expected a unique name/);
  expect(await answerOf('tool')).toBe('new');

  for (const name of ['a-rival.json', 'tool.json', 'fresh.json']) rmSync(join(server.folder, name));
  await expect.poll(offered).not.toMatch(/>(tool|fresh)</);
  expect(await answerOf('tool')).toContain('There is no process');
  await expect
    .poll(async () => (await server.containers()).map(({ Labels }) => Labels['dockwps.process']))
    .toEqual(['kept']);
  expect((await server.pool('kept')).started).toBe(1);
});
