import { unescape as decodePercents } from 'node:querystring';
import { quote } from '../../common/errors.js';
import { isJobData } from '../../common/s3-job-data.js';
import { Refusal } from './address-policy.js';

export interface BucketSettings {
  allowBucket: string[];
  s3?: string;
  s3Endpoint?: string;
}

export interface S3Object {
  bucket: string;
  key: string;
}

export const isS3 = (href: string): boolean => /^\s*s3:\/\//i.test(href);

/** The object that an s3 URL names. Throws unless a caller may read it. */
export function allowedObject(href: string, { allowBucket, s3 }: BucketSettings): S3Object {
  const [, bucket, path] = /^s3:\/\/([\w.-]+)\/(.+)$/is.exec(href.trim()) ?? [];
  if (!bucket || !path) throw new Refusal('expected s3://bucket/key');
  if (!allowBucket.includes(bucket))
    throw new Refusal(`the bucket ${quote(bucket)} is refused unless --allow-bucket names it`);
  if (/[?#]/.test(path))
    throw new Refusal('an s3 URL has no query or fragment; in a key, write "?" as %3F and "#" as %23');
  const key = decodePercents(path);
  // A store that resolves these as a file system does would give an object of another folder or bucket.
  if (/(^|[/\\])\.\.?([/\\]|$)/.test(key)) throw new Refusal('a key may not have "." or ".." for a folder');
  if (key.endsWith('/')) throw new Refusal('it names a folder, not an object');
  if (s3 && isJobData(s3, bucket, key)) throw new Refusal("the cluster's own job data (--s3) is never fetched");
  return { bucket, key };
}
