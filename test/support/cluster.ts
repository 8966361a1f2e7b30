import S3rver from 's3rver';
import { afterAll, vi } from 'vitest';
import { temporaryFolder } from './files.js';
import { freePort } from './ports.mjs';
import { Postgres } from './postgres.mjs';
import { TestServer } from './server.js';

const cleanUps = [];
afterAll(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));

export async function startPostgres() {
  const postgres = new Postgres(await freePort());
  cleanUps.push(() => postgres.remove());
  return postgres.create();
}

export const S3_LOGIN = {
  AWS_ACCESS_KEY_ID: 'S3RVER',
  AWS_SECRET_ACCESS_KEY: 'S3RVER',
  AWS_EC2_METADATA_DISABLED: 'true',
};

/** Gives the flags that lead to it. */
export async function startS3() {
  const s3 = new S3rver({
    address: '127.0.0.1',
    port: 0,
    silent: true,
    directory: temporaryFolder(),
    configureBuckets: [{ name: 'blobs' }],
  });
  const { port } = await s3.run();
  cleanUps.push(() => s3.httpServer.close().closeAllConnections());
  return ['--s3', 's3://blobs/under/here', '--s3-endpoint', `http://127.0.0.1:${port}`];
}

/** Starts nodes that share a database, a data folder and their definitions. */
export class Cluster {
  data = temporaryFolder();
  files = {};

  constructor(database, definitions, args = [], env = {}) {
    Object.assign(this, { database, definitions, args, env });
  }

  node(command, args, env) {
    const options = {
      data: this.data,
      files: this.files,
      env: { ...S3_LOGIN, ...this.env, ...env },
      args: ['--database', this.database, '--lease', '4', ...this.args, ...args],
    };
    const node = new TestServer(this.definitions, options);
    node.args[0] = command;
    return node.start();
  }

  /** It runs no jobs, and has no engine. */
  server(...args) {
    return this.node('serve', ['--concurrency', '0', ...args], { DOCKER_HOST: `unix://${this.data}/no-engine.sock` });
  }

  async worker(args = [], env = {}) {
    const worker = await this.node('worker', ['--probe-port', '0', ...args], env);
    await vi.waitUntil(() => worker.log.includes(`taking jobs process="${this.definitions[0].title}"`), 30_000);
    return worker;
  }
}
