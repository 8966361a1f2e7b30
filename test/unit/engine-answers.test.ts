import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Container } from '../../src/runtime/docker/engine/container.js';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { temporaryFolder } from '../support/files.js';

test.each(['state', 'size', 'wait', 'volumesApart'])('%s fails if the engine goes away in mid-answer', async (call) => {
  const socket = join(temporaryFolder(), 'engine.sock');
  const server = createServer(({ url }, response) => {
    if (url.includes('/containers/')) response.write('{"State":', () => response.destroy());
    else response.end(JSON.stringify({ ApiVersion: '1.41', Components: [{ Name: 'Podman Engine' }] }));
  });
  onTestFinished(() => server.close().closeAllConnections());
  await once(server.listen(socket), 'listening');
  const container = new Container(new Engine([{ url: `unix://${socket}` }]), 'a');
  await expect(container[call]()).rejects.toMatchObject({ code: 'engineUnavailable' });
});
