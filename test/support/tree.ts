// Debian 13's engines and Slurm, unpacked into a folder and run in namespaces, so that they change nothing on this machine.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { vi } from 'vitest';
import { debianSources, listIndexes } from '../../src/setup/debian-sources.js';
import { isRoot, runAsRoot, runLoggedAsRoot } from '../../src/setup/host.js';

const SUITE = 'trixie';
const PACKAGES = [
  'base-files,bash,dash,coreutils,util-linux,mount,iproute2,procps,docker.io,docker-cli,podman,catatonit,runc,uidmap',
  'slurmctld,slurmd,slurm-client,munge,bubblewrap,charliecloud-runtime',
].join();
const TREE = `/var/lib/dockwps/${SUITE}-${createHash('sha256').update(PACKAGES).digest('hex').slice(0, 8)}`;

/** Who runs rootless Podman and Slurm's jobs. */
export const USER = process.getuid() || 1000;

async function unpackTree() {
  const script = `[ -d "$1" ] || { rm -rf "$1.new"; tree=$1; shift; "$@" && mv "$tree.new" "$tree"; }`;
  const command = ['mmdebstrap', '--quiet', '--variant=extract', `--include=${PACKAGES}`, SUITE, `${TREE}.new`];
  await runAsRoot('mkdir', '-p', dirname(TREE));
  const sources = debianSources(listIndexes(), SUITE);
  await runLoggedAsRoot('flock', `${TREE}.lock`, 'sh', '-c', script, 'sh', TREE, ...command, ...sources);
}

/** Starts one of the services in in-tree.sh, with `files` in its folder. */
export async function startInTree(service, files = {}) {
  if (!existsSync(TREE)) await unpackTree();
  const folder = await mkdtemp(join(tmpdir(), 'dockwps-tree-'));
  chmodSync(folder, 0o755);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  // Ending the first process of its own namespace ends all that it has started.
  const script = `echo $$ >"$2/pid"; exec unshare --mount --net --pid --kill-child sh "$0" "$@" >"$2/log" 2>&1`;
  const given = [join(import.meta.dirname, 'in-tree.sh'), TREE, folder, service, String(USER)];
  const [program, ...args] = [...(isRoot() ? [] : ['sudo', '--non-interactive']), 'sh', '-c', script, ...given];
  const child = spawn(program, args, { stdio: 'ignore' });
  const ended = once(child, 'exit');
  const remove = async () => {
    if (child.exitCode === null) await runAsRoot('sh', '-c', 'kill -s KILL "$(cat "$0/pid")"', folder);
    await ended;
    await vi.waitFor(() => runAsRoot('rm', '-rf', folder), 30_000);
  };
  return {
    folder,
    remove,
    /** Removes the service if `prepare` fails, and then says what it has logged. */
    async once(isUp, prepare) {
      try {
        await vi.waitUntil(async () => child.exitCode !== null || isUp(), { timeout: 60_000, interval: 200 });
        await prepare();
      } catch (cause) {
        const said = readFileSync(join(folder, 'log'), 'utf8').slice(-2000);
        await remove();
        throw new Error(`${service} did not start: ${said}`, { cause });
      }
    },
  };
}
