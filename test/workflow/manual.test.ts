import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../support/chains.js';
import { blocks, root } from '../support/manual.js';
import { api } from '../support/ogcapi.js';
import { startServer } from '../support/server.js';

test("the manual's nested request, workflow and package work as they are written", async () => {
  const server = await startServer([], { shipped: true, args: ['--allow-deploy', '--allow-image', 'dockwps/echo'] });
  const [, path, body] = /ogcapi(\S+) --json '(.*)'/s.exec(blocks('docs/workflows.md', 'sh')[0]);
  expect((await api(server, path, { body })).text).toContain('Point');

  for (const page of ['workflows', 'publishing-over-the-api']) {
    const [json] = blocks(`docs/${page}.md`, 'json');
    expect(
      (await api(server, '/processes', { body: json, headers: { 'content-type': 'application/json' } })).status,
    ).toBe(201);
  }
  const elevation = {
    value: readFileSync(join(root, 'process-configs/examples/hill.tif'), 'base64'),
    encoding: 'base64',
  };
  const { json } = await execute(server, 'survey', { elevation }, { response: 'document' });
  expect(json.inventory.value).toContain(`"${json.lines.value.features.length}"`);
  expect((await execute(server, 'first-lines', { text: 'a\nb\nc\n' })).text).toBe('a\nb\n');
});
