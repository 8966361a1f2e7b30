import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import S3rver from 's3rver';
import { afterAll } from 'vitest';
import { temporaryFolder } from './files.js';

const stores = [];
afterAll(() => {
  for (const { httpServer } of stores) httpServer.close().closeAllConnections();
});

/** An S3 store on loopback with these objects, by bucket and key. Gives its endpoint. */
export async function startBuckets(buckets) {
  const configureBuckets = Object.keys(buckets).map((name) => ({ name }));
  const s3 = new S3rver({
    address: '127.0.0.1',
    port: 0,
    silent: true,
    directory: temporaryFolder(),
    configureBuckets,
  });
  const endpoint = `http://127.0.0.1:${(await s3.run()).port}`;
  stores.push(s3);
  const client = new S3Client({
    ...{ endpoint, forcePathStyle: true, region: 'us-east-1', requestChecksumCalculation: 'WHEN_REQUIRED' },
    credentials: { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' },
  });
  for (const [Bucket, objects] of Object.entries(buckets))
    for (const [Key, Body] of Object.entries(objects)) await client.send(new PutObjectCommand({ Bucket, Key, Body }));
  client.destroy();
  return endpoint;
}
