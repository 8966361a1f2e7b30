import { S3Client, type S3ClientConfig } from '@aws-sdk/client-s3';
import { hasProxy } from './proxy.js';
import { s3Agent } from './s3-agent.js';

/** Credentials and region are found as the AWS SDK finds them. The SDK is slow to load, so load this with `import()`. */
export function s3Client(endpoint: string | undefined, socketTimeout: number, more: S3ClientConfig = {}): S3Client {
  // Other stores than Amazon's often lack host names for buckets, and the newer checksums.
  const compatible = {
    endpoint,
    forcePathStyle: true,
    region: process.env.AWS_REGION || 'us-east-1',
    requestChecksumCalculation: 'WHEN_REQUIRED',
  } as const;
  return new S3Client({
    ...(endpoint && compatible),
    // http-proxy-agent writes a request's head twice if it has an Expect header, and the second lands in the body.
    ...(hasProxy() && { expectContinueHeader: false }),
    requestHandler: {
      connectionTimeout: 5000,
      socketTimeout,
      httpAgent: s3Agent('http'),
      httpsAgent: s3Agent('https'),
    },
    ...more,
  });
}
