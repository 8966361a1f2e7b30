import { constants } from 'node:fs';
import { cp, mkdir, readFile, stat, writeFile } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import { isWithin, outermost } from '../../common/paths.js';
import { CannotStart } from '../failures.js';
import type { Invocation } from '../invocation.js';
import { absolutePath, accountIn, type PinnedPlan, SPARE_HOME } from '../pinned-plan.js';
import { CONTROL_MOUNT } from './control.js';
import { type Bind, infoOf, isTaken, makeMountPoint, RunView } from './view.js';

/** Which folders of a run are its own. */
export interface Layout {
  view: RunView;
  /** Whether the root is the run's own copy of the image, and not the one that all runs share. */
  ownsRoot: boolean;
  home: string;
  /** The image's /etc/passwd with our user in it, for a runner that does not see to that. None if the image has no such file. */
  users: Bind[];
}

/** Whether a path without links is the run's own, and neither the shared image's nor a mount's. */
export function isOwn({ view, ownsRoot }: Layout, path: string): boolean {
  return view.bindAt(path)?.writable ?? ownsRoot;
}

const isUsable = (path: string | undefined): path is string => /^\/(?!$|dev\/|proc\/|sys\/)/.test(path ?? '');

/** The program can write where a sealed container's can. If it has files in "/" itself, it gets a copy of the whole image. */
export async function layoutOf(plan: PinnedPlan, imageRoot: string, folder: string): Promise<Layout> {
  const image = new RunView(imageRoot, []);
  const home =
    plan.environment.HOME ?? [plan.variables.HOME, await listedHome(plan.user, image)].find(isUsable) ?? SPARE_HOME;
  const mounts: Bind[] = [];
  for (const { source, target } of plan.mounts ?? [])
    mounts.push({ source, target: await image.real(target), writable: false });
  const folders = [...usualFolders(plan, home).map((path) => ({ path, create: true })), ...plan.folders];
  const own = new Map<string, boolean>();
  for (const { path, create } of folders) {
    const real = await image.real(absolutePath(plan, path));
    const isThere = create || !!(await infoOf(image.placeOf(real)));
    if (!mounts.some(({ target }) => isWithin(real, target))) own.set(real, isThere || !!own.get(real));
  }
  const tops = outermost(own.keys());
  const clashes = await Promise.all([
    ...tops.map((path) => isTaken(image.placeOf(path), true)),
    ...mounts.map(async ({ source, target }) => isTaken(image.placeOf(target), (await stat(source)).isDirectory())),
  ]);
  const ownsRoot = clashes.includes(true) || tops.some((path) => path === '/' || !own.get(path));
  const binds = (ownsRoot ? [] : tops).map((target, at) => ({
    source: join(folder, `folder-${at}`),
    target,
    writable: true,
  }));
  const control = { source: join(folder, 'control'), target: CONTROL_MOUNT, writable: true };
  const all = [...binds, ...mounts, control].sort((a, b) => a.target.length - b.target.length);
  const passwd = { source: join(folder, 'passwd'), target: await image.real('/etc/passwd'), writable: false };
  const isCovered = mounts.some(({ target }) => isWithin(passwd.target, target));
  const users = !isCovered && (await infoOf(image.placeOf(passwd.target)))?.isFile() ? [passwd] : [];
  return { view: new RunView(ownsRoot ? join(folder, 'root') : imageRoot, all), ownsRoot, home, users };
}

function usualFolders({ workingDirectory, variables }: PinnedPlan, home: string): string[] {
  return [workingDirectory, '/tmp', '/var/tmp', ...[variables.TMPDIR, home].filter(isUsable)];
}

async function listedHome(user: string, image: RunView): Promise<string | undefined> {
  const passwd = await readFile(await image.onHost('/etc/passwd'), 'utf8').catch(() => '');
  return accountIn(passwd, user.split(':')[0] || '0')?.[5];
}

/** Makes the run's folders, with what the image has in them, and then its inputs. */
export async function fill(layout: Layout, imageRoot: string, plan: PinnedPlan, invocation: Invocation): Promise<void> {
  const { view, ownsRoot, home, users } = layout;
  for (const { source, target } of users)
    await writeFile(source, withOurUser(await readFile(join(imageRoot, target), 'utf8'), home));
  if (ownsRoot) await copy(imageRoot, view.root);
  for (const [at, { source, target, writable }] of view.binds.entries()) {
    if (writable && target !== CONTROL_MOUNT) await copy(join(imageRoot, target), source);
    const around = new RunView(view.root, view.binds.slice(0, at));
    if (around.bindAt(target)?.writable !== false)
      await makeMountPoint(around.placeOf(target), writable || (await stat(source)).isDirectory());
  }

  const placeOf = async (path: string): Promise<string> => {
    const real = await view.real(absolutePath(plan, path));
    if (isOwn(layout, real)) return view.placeOf(real);
    throw new CannotStart(`its files belong in ${posix.dirname(real)}, which is read-only.`);
  };
  for (const path of usualFolders(plan, home))
    if (isOwn(layout, await view.real(path))) await mkdir(await placeOf(path), { recursive: true });
  for (const path of [
    ...plan.folders.flatMap(({ path, create }) => (create ? path : [])),
    ...(invocation.folders ?? []),
  ])
    await mkdir(await placeOf(path), { recursive: true });
  for (const [path, blob] of invocation.files) {
    const place = await placeOf(path);
    await mkdir(dirname(place), { recursive: true });
    await writeFile(place, blob.chunks(), { mode: invocation.executable?.has(path) ? 0o755 : 0o644 });
  }
}

/** Many programs fail if their user has no name. Where the image lists the id, its row comes first and holds. */
function withOurUser(passwd: string, home: string): string {
  return `${passwd.trimEnd()}\ndockwps:x:${process.getuid?.()}:${process.getgid?.()}::${home}:/bin/sh\n`;
}

async function copy(from: string, to: string): Promise<void> {
  const filter = async (place: string): Promise<boolean> => {
    const info = await infoOf(place);
    return !!info && (info.isDirectory() || info.isFile() || info.isSymbolicLink());
  };
  await mkdir(to);
  const options = {
    recursive: true,
    verbatimSymlinks: true,
    preserveTimestamps: true,
    mode: constants.COPYFILE_FICLONE,
  };
  if (await filter(from)) await cp(from, to, { ...options, filter });
}
