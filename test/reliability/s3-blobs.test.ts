import { randomBytes } from 'node:crypto';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { FileBlob, MemoryBlob } from '../../src/blob/blob.js';
import { S3Blobs } from '../../src/storage/s3-blobs.js';
import { S3_LOGIN, startS3 } from '../support/cluster.js';
import { startOrigin } from '../support/origin.js';
import { startProxy } from '../support/proxy.js';
import { receiver } from '../support/receiver.js';
import { loopbackCertificate, trust } from '../support/tls.js';

beforeEach(() => {
  for (const [name, value] of Object.entries(S3_LOGIN)) vi.stubEnv(name, value);
});
afterEach(() => vi.unstubAllEnvs());

function storeAt(endpoint) {
  const store = new S3Blobs('blobs', '', endpoint);
  onTestFinished(() => store.close());
  return store;
}
const blobIn = (store, size) => store.load('job', JSON.stringify({ $file: 'x', size }));

test('a hundred downloads can be open at once', async () => {
  const origin = await startOrigin({ '/blobs/job/x': (response) => response.write('a') });
  const blob = blobIn(storeAt(origin.url), 2);
  const firsts = await Promise.all(Array.from({ length: 100 }, () => blob.chunks().next()));
  expect(firsts.map(({ value }) => String(value)).join('')).toBe('a'.repeat(100));
});

test('an input that a subprocess will read is streamed to a file', async () => {
  const json = JSON.stringify('a'.repeat(2_000_000));
  const blob = blobIn(storeAt((await startOrigin({ '/blobs/job/x': json })).url), json.length);
  const gathered = vi.spyOn(blob, 'bytes');
  const received = await receiver([]).take({ type: 'json' }, { kind: 'inline', form: 'text', blob });
  expect([received.blob instanceof FileBlob, received.text === json, gathered.mock.calls]).toEqual([true, true, []]);
});

test('the store is reached through the proxy, unless NO_PROXY names it', async () => {
  const endpoint = (await startS3()).at(-1);
  const proxy = await startProxy();
  vi.stubEnv('HTTP_PROXY', proxy.url);
  const store = storeAt(endpoint);
  const data = randomBytes(3_000_000);
  const blob = store.load('job', await store.store('job', 'request', new MemoryBlob(data)));
  expect((await blob.bytes()).equals(data)).toBe(true);
  const parts = randomBytes(9_000_000);
  const large = store.load('job', await store.store('job', 'result', new MemoryBlob(parts)));
  expect((await large.bytes()).equals(parts)).toBe(true);
  vi.stubEnv('NO_PROXY', '127.0.0.1');
  expect((await blob.bytes()).equals(data)).toBe(true);
  expect(proxy.requests.map(({ method }) => method)).toEqual(['PUT', 'GET', 'POST', 'PUT', 'PUT', 'POST', 'GET']);
});

test('an https store is reached through a tunnel', async () => {
  const certificate = loopbackCertificate();
  const [proxy, origin] = [await startProxy(), await startOrigin({ '/blobs/job/x': 'abc' }, certificate)];
  trust(certificate);
  vi.stubEnv('HTTPS_PROXY', proxy.url);
  const store = storeAt(origin.url);
  expect(String(await blobIn(store, 3).bytes())).toBe('abc');
  expect(proxy.requests).toMatchObject([{ method: 'CONNECT', url: origin.host }]);
});

test("a tunnel's certificate must be that of the store's own host", async () => {
  const certificate = loopbackCertificate();
  const [proxy, origin] = [await startProxy(), await startOrigin({ '/blobs/job/x': 'abc' }, certificate)];
  trust(certificate);
  vi.stubEnv('HTTPS_PROXY', proxy.url);
  await expect(blobIn(storeAt(`https://localhost:${origin.port}`), 3).bytes()).rejects.toThrow(/does not match/);
  expect(origin.requests).toEqual([]);
});
