import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { vi } from 'vitest';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { debianSources, listIndexes } from '../../src/setup/debian-sources.js';
import { isRoot, runAsRoot, runLoggedAsRoot } from '../../src/setup/host.js';
import { docker, setup } from './images.js';

const SUITE = 'trixie';
const TREE = `/var/lib/dockwps/${SUITE}`;
const PACKAGES =
  'base-files dash coreutils util-linux mount iproute2 docker.io docker-cli podman catatonit runc uidmap';

/** Debian 13's engines are unpacked into a folder, so that they change nothing on this machine. */
async function unpackTree() {
  const script = `[ -d "$1" ] || { rm -rf "$1.new"; tree=$1; shift; "$@" && mv "$tree.new" "$tree"; }`;
  const include = `--include=${PACKAGES.replaceAll(' ', ',')}`;
  const command = ['mmdebstrap', '--quiet', '--variant=extract', include, SUITE, `${TREE}.new`];
  await runAsRoot('mkdir', '-p', join(TREE, '..'));
  const sources = debianSources(listIndexes(), SUITE);
  await runLoggedAsRoot('flock', `${TREE}.lock`, 'sh', '-c', script, 'sh', TREE, ...command, ...sources);
}

/** Makes `docker`, `podman` or `rootless-podman` the engine of this test file. Gives the function that removes it. */
export async function useNewerEngine(kind) {
  if (!existsSync(TREE)) await unpackTree();
  const folder = mkdtempSync(join(tmpdir(), 'dockwps-engine-'));
  chmodSync(folder, 0o755);
  const [socket, log] = [join(folder, 'state/engine.sock'), join(folder, 'log')];
  // Ending the first process of its own namespace ends all that it has started.
  const script = `echo $$ >"$2/pid"; exec unshare --mount --net --pid --kill-child sh "$0" "$@" >"$2/log" 2>&1`;
  const words = ['sh', '-c', script, join(import.meta.dirname, 'newer-engine.sh'), TREE, folder, kind];
  const [program, ...args] = isRoot() ? words : ['sudo', '--non-interactive', ...words];
  const child = spawn(program, args, { stdio: 'ignore' });
  const ended = once(child, 'exit');
  const remove = async () => {
    const client = await docker().catch(() => undefined);
    // A container that is killed with its engine would leave its cgroup.
    for (const { Id } of (await client?.listContainers({ all: true })) ?? [])
      await client.getContainer(Id).remove({ force: true });
    if (child.exitCode === null) await runAsRoot('sh', '-c', 'kill -s KILL "$(cat "$0/pid")"', folder);
    await ended;
    await vi.waitFor(() => runAsRoot('rm', '-rf', folder), 30_000);
  };
  const usual = await docker();
  process.env.DOCKER_HOST = `unix://${socket}`;
  try {
    await vi.waitUntil(() => existsSync(socket) || child.exitCode !== null, 60_000);
    if (!isRoot()) await runAsRoot('chmod', 'a+rw', socket);
    await new Engine().connect();
    await setup();
    await text(await (await docker()).loadImage(await usual.getImage('dockwps/python').get()));
    return remove;
  } catch (cause) {
    const said = readFileSync(log, 'utf8').slice(-2000);
    await remove();
    throw new Error(`The engine did not start: ${said}`, { cause });
  }
}
