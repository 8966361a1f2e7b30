import { execFile, execFileSync } from 'node:child_process';
import { chownSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';

const VERSIONS = '/usr/lib/postgresql';

/** A private PostgreSQL from Debian's package, on loopback. The benchmarks use it too, so it needs no compiler. */
export class Postgres {
  folder = mkdtempSync(join(tmpdir(), 'dockwps-postgres-'));
  databases = 0;

  constructor(port) {
    this.port = port;
    this.bin = join(VERSIONS, String(Math.max(...readdirSync(VERSIONS).map(Number))), 'bin');
    // It refuses to run as root.
    const idOf = (flag) => Number(execFileSync('id', [flag, 'postgres']));
    this.user = process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {};
    if (this.user.uid) chownSync(this.folder, this.user.uid, this.user.gid);
  }

  run(program, ...args) {
    return promisify(execFile)(join(this.bin, program), ['--pgdata', join(this.folder, 'data'), ...args], {
      ...this.user,
      cwd: this.folder,
    });
  }

  async create() {
    await this.run('initdb', '--username=dockwps', '--auth=trust', '--no-sync', '--encoding=UTF8', '--locale=C');
    await this.start();
    return this;
  }

  start() {
    const options = `-p ${this.port} -h 127.0.0.1 -k ${this.folder}`;
    return this.run('pg_ctl', 'start', '--wait', '--log', join(this.folder, 'log'), '-o', options);
  }

  /** As a crash would. */
  stop() {
    return this.run('pg_ctl', 'stop', '--wait', '--mode=immediate');
  }

  async remove() {
    await this.stop().catch(() => {});
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** The URL of a new, empty database. */
  async newDatabase() {
    const name = `test_${++this.databases}`;
    const url = `postgres://dockwps@127.0.0.1:${this.port}`;
    await sql(`${url}/postgres`, `CREATE DATABASE ${name}`);
    return `${url}/${name}`;
  }
}

export async function sql(url, text, values = undefined) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}
