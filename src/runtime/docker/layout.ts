import { posix } from 'node:path';
import { MemoryBlob } from '../../blob/blob.js';
import { isWithin } from '../../common/paths.js';
import { CannotStart } from '../failures.js';
import { absolutePath, accountIn, type PinnedPlan, SPARE_HOME } from '../pinned-plan.js';
import { HOST_NAME } from './container-spec.js';
import { type ArchiveEntry, entriesAt, readSmallFile } from './engine/archive.js';
import type { Container } from './engine/container.js';

const GO_MODE_FOLDER = 2 ** 31;

export const HOSTS = `127.0.0.1\tlocalhost ${HOST_NAME}\n::1\tlocalhost ip6-localhost ip6-loopback\n`;
export const HOSTS_ENTRY: ArchiveEntry = { path: '/etc/hosts', mode: 0o644, content: new MemoryBlob(HOSTS) };

export interface Layout {
  /** The program's user. */
  owner: { uid: number; gid: number };
  /** Folders to create, or to give to the owner, in each container before the program runs. */
  folders: ArchiveEntry[];
  /** For a user who has none. */
  home?: string;
  /** The user's home, whoever names it. Absent where that is "/". */
  ownHome?: string;
}

/** `readyHome` is known to be there and writable. */
type Account = Layout['owner'] & { home?: string; readyHome?: string };

/** Looks into a container that has not started. Without capabilities, even root writes only to its own folders. */
export async function inspectLayout(container: Container, plan: PinnedPlan): Promise<Layout> {
  const { home: listedHome, readyHome, ...owner } = await resolveUser(container, plan.user);
  const givenHome = plan.variables.HOME ?? listedHome ?? '/';
  // Root can write to "/", which is the home that the engine gives to a user whom the image does not list.
  const hasNoHome = givenHome === '/' ? owner.uid !== 0 : !/^\/(?!dev\/|proc\/|sys\/)/.test(givenHome);
  const home = hasNoHome && !plan.environment.HOME ? SPARE_HOME : undefined;
  const needed = foldersOf(plan);
  const ownHome = home ?? (hasNoHome || givenHome === '/' ? undefined : posix.resolve(givenHome));
  const folders: ArchiveEntry[] = [];
  // Podman makes "/" read-only even for its owner, if the image says nothing of it.
  if (needed.has('/') && owner.uid === 0 && !(((await container.statPath('/'))?.mode ?? 0o200) & 0o200))
    folders.push({ path: '/.', mode: 0o755 });
  for (const path of [...new Set([...needed.keys(), (ownHome !== readyHome && ownHome) || '/'])]
    .filter((each) => each !== '/')
    .sort()) {
    // An entry for a link's own path would replace the link with an empty folder.
    const first = await container.statPath(path);
    const real = first?.linkTarget || path;
    const info = real === path ? first : await container.statPath(real);
    if (real === '/' || (!info && !needed.get(path) && path !== ownHome)) continue;
    const mount = plan.mounts?.find(({ target }) => isWithin(real, target));
    if (mount && plan.folders.some((folder) => absolutePath(plan, folder.path) === path))
      throw new CannotStart(
        `its files belong in ${path}, but the mount ${mount.target} is read-only. Set another workingDirectory.`,
      );
    if (mount || (info && !needed.has(path) && (owner.uid === 0 || info.mode < GO_MODE_FOLDER))) continue;
    if (info && info.mode < GO_MODE_FOLDER) throw new CannotStart(`${path} is not a folder in the image`);
    const mode = info ? info.mode & 0o777 : 0o755;
    const isWritable = mode === 0o777 || (info && mode >= 0o700 && (await ownerOf(container, real)) === owner.uid);
    if (!isWritable) folders.push({ path: real, mode: mode | 0o700, ...owner });
  }
  return { owner, folders, home, ownHome };
}

/** The folders in which the program's files lie, and whether each may be created. */
function foldersOf(plan: PinnedPlan): Map<string, boolean> {
  const mayCreate = new Map([[posix.resolve(plan.workingDirectory), true]]);
  for (const { path, create } of plan.folders) {
    let folder = absolutePath(plan, path);
    do {
      mayCreate.set(folder, create || !!mayCreate.get(folder));
      folder = posix.dirname(folder);
    } while (folder.startsWith(`${plan.workingDirectory}/`));
  }
  return mayCreate;
}

/** The engine's stat has no owner, but an archive's header has. */
async function ownerOf(container: Container, folder: string): Promise<number | undefined> {
  if (!(await container.tellsOwners())) return undefined;
  for await (const { header } of entriesAt(container, folder)) return header.uid;
  return undefined;
}

async function resolveUser(container: Container, user: string): Promise<Account> {
  const [name, group] = user.split(':');
  const isRoot = !name || name === 'root' || name === '0';
  const isNumber = (text: string): boolean => /^\d+$/.test(text);
  // Reading the list of users is slow, and most images need no more than this.
  const isUsual = isRoot && (await container.statPath('/root'));
  const account = isUsual
    ? ['root', 'x', '0', '0', '', '/root']
    : await findAccount(container, '/etc/passwd', isRoot ? '0' : name);
  if (!account && !isRoot && !isNumber(name)) throw new CannotStart(`the image has no user "${name}"`);
  const uid = isRoot ? 0 : Number(account?.[2] ?? name);
  const homes = { home: account?.[5] || undefined, readyHome: isUsual ? '/root' : undefined };
  if (!group) return { uid, gid: Number(account?.[3] ?? 0), ...homes };
  const gid = isNumber(group) ? group : (await findAccount(container, '/etc/group', group))?.[2];
  if (gid === undefined) throw new CannotStart(`the image has no group "${group}"`);
  return { uid, gid: Number(gid), ...homes };
}

async function findAccount(container: Container, file: string, nameOrId: string): Promise<string[] | undefined> {
  return accountIn(String((await readSmallFile(container, file)) ?? ''), nameOrId);
}
