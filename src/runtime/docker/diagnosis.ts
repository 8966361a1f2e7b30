import { posix } from 'node:path';
import { Unavailable } from '../../common/errors.js';
import { WINDOWS_LINE_ENDS } from '../failures.js';
import { absolutePath, DEFAULT_PATH, type PinnedPlan } from '../pinned-plan.js';
import type { Containers } from './containers.js';
import { readSmallFile } from './engine/archive.js';
import type { Engine } from './engine/engine.js';
import type { Link } from './launcher/link.js';

/** The kernel says "No such file" of a script whose interpreter it cannot find. This says why, if that is the cause. */
export function scriptFault(program: string, plan: PinnedPlan, containers: Containers): Promise<string | undefined> {
  const folders = program.includes('/') ? [''] : (plan.variables.PATH ?? DEFAULT_PATH).split(':');
  return containers.withUnstarted(plan, { command: [program] }, async (container) => {
    for (const path of folders.map((folder) => absolutePath(plan, posix.join(folder, program)))) {
      const content = await readSmallFile(container, path);
      if (!content) continue;
      const [line = '', interpreter] = /^#![ \t]*(\S+)[^\n]*/.exec(content.toString('utf8', 0, 256)) ?? [];
      if (line.endsWith('\r')) return `The script has ${WINDOWS_LINE_ENDS}`;
      const isMissing = interpreter && !(await container.statPath(absolutePath(plan, interpreter)));
      return isMissing ? `The script's first line names ${interpreter}, which the image does not have.` : undefined;
    }
    return undefined;
  });
}

/** Has a launcher look at the mounts as the program's user. Throws if one is closed to that user, and warns if a part is. */
export async function checkReadable(
  { mounts = [], user }: PinnedPlan,
  link: Link,
  depth: 'top' | 'all',
): Promise<string[]> {
  const warnings: string[] = [];
  for (const { target, source } of mounts) {
    link.send('checkReadable', `${depth === 'all' ? 1 : 0}${target}`);
    const { type, payload } = await link.next();
    if (type === 'done') continue;
    const [key, failure] = [`mounts.${target}`, String(payload)];
    const message = `The container's user (${user || 'root'}) cannot read ${failure}.`;
    const remedy = `Run "chmod -R a+rX ${source}", or set "user" to the folder's owner. Links must stay inside the folder.`;
    if (!failure.startsWith(`${target}/`)) throw new Unavailable(key, message, remedy);
    warnings.push(`${key}: ${message} ${remedy}`);
  }
  return warnings;
}

/** An engine with no bridge starts such a container without a complaint, and without a network. */
export async function networkWarnings({ network }: PinnedPlan, engine: Engine): Promise<string[]> {
  if (!network || network.startsWith('container:')) return [];
  const networks = await engine.call((docker, abortSignal) => docker.listNetworks({ abortSignal }));
  if (networks.some(({ Name, Id }) => Name === network || Id.startsWith(network))) return [];
  const remedy = "Give the server --network host, which shares this machine's network, or name another of the engine's";
  return [`network: The engine has no network "${network}", so the program would have none. ${remedy}.`];
}
