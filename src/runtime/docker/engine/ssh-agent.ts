import { spawn } from 'node:child_process';
import { Agent } from 'node:http';
import { unescape as decodePercents } from 'node:querystring';
import { Duplex } from 'node:stream';

/** Reaches an engine as the docker CLI does. The user's own `ssh` knows their keys, and checks the host's. */
export class SshAgent extends Agent {
  constructor(private readonly url: URL) {
    // Logging in takes far longer than a call.
    super({ keepAlive: true });
  }

  override createConnection(): Duplex {
    const { hostname, port, username, pathname } = this.url;
    const socket = pathname.length > 1 ? `--host 'unix://${pathname.replaceAll("'", '%27')}' ` : '';
    const words = [
      ...['-T', '-o', 'BatchMode=yes', '-o', 'ConnectTimeout=30'],
      ...(username ? ['-l', decodePercents(username)] : []),
      ...(port ? ['-p', port] : []),
      ...['--', hostname.replace(/^\[|\]$/g, ''), `docker ${socket}system dial-stdio`],
    ];
    // In a group of its own, so that Ctrl+C leaves us the connection over which we remove our containers.
    const child = spawn('ssh', words, { detached: true });
    let said = '';
    const stream = new Duplex({
      read: () => void child.stdout.resume(),
      // If ssh has ended, its own words say more than a broken pipe.
      write: (chunk, _encoding, done) => void child.stdin.write(chunk, () => done()),
      final: (done) => void child.stdin.end(() => done()),
      destroy(error, done): void {
        child.kill();
        child.stdout.destroy();
        done(error);
      },
    });
    const fail = (reason: string): void => void stream.destroy(Object.assign(new Error(reason), { code: 'ECONNSSH' }));
    child.stdout.on('data', (chunk) => stream.push(chunk) || child.stdout.pause());
    child.stderr.on('data', (chunk) => {
      said = (said + chunk).slice(-300);
    });
    child.stdin.on('error', () => {});
    child.on('error', ({ message }) => fail(message));
    child.on('close', (code) => (code ? fail(`ssh: ${said.trim().split('\n').at(-1)}`) : stream.push(null)));
    // An idle connection must not keep this process alive.
    const handles = [child, ...child.stdio] as { ref(): void; unref(): void }[];
    const each = (method: 'ref' | 'unref') => (): void => {
      for (const handle of handles) handle[method]();
    };
    const ignore = (): Duplex => stream;
    return Object.assign(stream, {
      ref: each('ref'),
      unref: each('unref'),
      setTimeout: ignore,
      setKeepAlive: ignore,
      setNoDelay: ignore,
    });
  }
}
