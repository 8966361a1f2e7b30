import { beforeAll, expect, test, vi } from 'vitest';
import { startBuckets } from '../support/bucket.js';
import { S3_LOGIN } from '../support/cluster.js';
import { startOrigin } from '../support/origin.js';
import { ANY_FILE, answer, CSV, receiver } from '../support/receiver.js';

for (const [name, value] of Object.entries(S3_LOGIN)) vi.stubEnv(name, value);

let settings;
let get;
beforeAll(async () => {
  const s3Endpoint = await startBuckets({
    open: { 'a.csv': 'a,b', 'two words/100%.csv': 'odd', 'a%20b': 'percent', 'a b': 'space', 'ü+?#': 'signs' },
    closed: { 'a.csv': 'hidden' },
    blobs: { 'under/jobs-1/job/result': 'hidden', 'under/scene.csv': 'beside', big: 'x'.repeat(2000) },
  });
  settings = { s3Endpoint, allowBucket: ['open', 'blobs', 'absent'], s3: 's3://blobs/under', maxInput: 1000 };
  ({ get } = receiver([], settings));
});

test.each([
  ['s3://open/a.csv', 'a,b'],
  ['s3://open/two words/100%.csv', 'odd'],
  ['s3://open/two%20words/100%25.csv', 'odd'],
  ['s3://open/a%20b', 'space'],
  ['s3://open/a%2520b', 'percent'],
  ['s3://open/ü+%3F%23', 'signs'],
  ['s3://blobs/under/scene.csv', 'beside'],
])('%s is read', async (href, text) => {
  expect(await get(CSV, href)).toMatchObject({ text, notes: [] });
});

test.each([
  ['s3://closed/a.csv', 'the bucket "closed" is refused unless --allow-bucket names it'],
  ['s3://open/b%20c.csv', 'the bucket has no key "b c.csv"'],
  ['s3://absent/a.csv', 'the store has no bucket "absent"'],
  ['s3://open', 'expected s3://bucket/key'],
  ['s3://me:word@open/a.csv', 'expected s3://bucket/key'],
  ['s3://open/two words/', 'it names a folder'],
  ['s3://open/a.csv?versionId=1', 'no query'],
  ['s3://open/../closed/a.csv', '".."'],
  ['s3://open/..%2Fclosed%2Fa.csv', '".."'],
  ['s3://blobs/under/jobs-1/job/result', 'own job data'],
  ['s3://blobs//under//%6Aobs-1/job/result', 'own job data'],
  ['s3://blobs/big', '--max-input'],
])('%s is refused', async (href, reason) => {
  await expect(get(ANY_FILE, href)).rejects.toThrow(reason);
});

test('an object is not posted to, and no redirect or next page leads to one', async () => {
  await expect(get(CSV, 's3://open/a.csv', { method: 'POST' })).rejects.toThrow('takes no POST');
  const origin = await startOrigin({
    '/moved': answer(302, { location: 's3://open/a.csv' }),
    '/page': answer(200, { link: '<s3://open/a.csv>; rel=next' }, '{"type":"FeatureCollection","features":[{}]}'),
  });
  const both = receiver([origin.host], settings);
  for (const path of ['/moved', '/page'])
    await expect(both.get({ type: 'geojson' }, origin.url + path)).rejects.toThrow('only http and https');
});

test('a store that denies, breaks off or stays silent is named as the cause', async () => {
  const denial = '<Error><Code>AccessDenied</Code><Message>arn:account</Message></Error>';
  const store = await startOrigin({
    '/open/denied': answer(403, {}, denial),
    '/open/silent': () => {},
    '/open/stalls': (response) => response.writeHead(200, { 'content-length': 9 }).write('a'),
    '/open/breaks': (response) => response.writeHead(200, { 'content-length': 9 }).write('a', () => response.destroy()),
  });
  const from = (more, key) =>
    receiver([], { ...settings, s3Endpoint: store.url, ...more }).get(CSV, `s3://open/${key}`);
  await expect(from({}, 'denied')).rejects.toThrow(/denies this server the key "denied" \(AccessDenied\)\.$/);
  await expect(from({}, 'breaks')).rejects.toThrow('broke off');
  for (const key of ['silent', 'stalls'])
    await expect(from({ fetchTimeout: 0.3 }, key)).rejects.toThrow('--fetch-timeout');
  await expect(from({ timeout: 0.3 }, 'stalls')).rejects.toThrow('(--timeout)');
});
