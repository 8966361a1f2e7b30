import { expect, test } from 'vitest';
import { startServer } from '../../support/server.js';
import { runClient } from './python.js';

test('OWSLib reads labels as titles', async () => {
  const server = await startServer([], { shipped: true });
  const task = { url: `${server.url}/wps`, process: 'org.n52.javaps.test.EchoProcess' };
  expect(await runClient('labels_client.py', task)).toEqual({
    offered: 'Echo',
    described: 'Echo',
    inputs: ['Text', 'Pause', 'Bounding box', 'XML document', 'Literal value'],
    outputs: ['Returned text', 'Returned bounding box', 'Returned XML document', 'Returned literal value'],
    results: ['Returned text'],
  });
});
