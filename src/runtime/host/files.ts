import { mkdir, readdir, stat, writeFile } from 'node:fs/promises';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { FileBlob } from '../../blob/blob.js';
import { isWithin } from '../../common/paths.js';
import { CannotStart } from '../failures.js';
import { FolderCollector, isExecutable } from '../folder.js';
import type { CollectedOutput, Invocation, OutputSpec } from '../invocation.js';

/** Makes the run's folder, with its inputs. */
export async function writeInputs(folder: string, invocation: Invocation): Promise<void> {
  const { plan, files, folders = [], wanted, root, executable } = invocation;
  const isOutside = (path: string): boolean => isAbsolute(path) && !(root && isWithin(path, root));
  if (plan.mounts?.length) throw new CannotStart('it has mounts, which need a container, and --runtime host has none.');
  const outside = [...folders, ...files.keys(), ...wanted.map(({ path }) => path)].find(isOutside);
  if (outside)
    throw new CannotStart(`the path ${outside} is absolute, and --runtime host keeps all files in a scratch folder.`);
  await mkdir(folder, { recursive: true });
  for (const { path, create } of plan.folders) {
    if (create && !isOutside(path)) await mkdir(resolve(folder, path), { recursive: true });
  }
  for (const path of folders) await mkdir(resolve(folder, path), { recursive: true });
  for (const [path, blob] of files) {
    await mkdir(dirname(resolve(folder, path)), { recursive: true });
    await writeFile(resolve(folder, path), blob.chunks(), { mode: executable?.has(path) ? 0o777 : 0o666 });
  }
}

export async function collectOutputs(folder: string, invocation: Invocation): Promise<Map<string, CollectedOutput>> {
  const outputs = new Map<string, CollectedOutput>();
  for (const spec of invocation.wanted) {
    const path = resolve(folder, spec.path);
    const info = await stat(path).catch(() => undefined);
    if (info?.isFile()) {
      const cap = invocation.capFor(spec.key);
      if (info.size > cap.bytes) throw cap.error();
      outputs.set(spec.key, { blob: new FileBlob(path, info.size) });
    } else if (info?.isDirectory() && spec.members !== undefined)
      outputs.set(spec.key, await membersOf(path, spec, invocation));
    else if (info) outputs.set(spec.key, { other: info.isDirectory() ? 'a folder' : 'a pipe or a device' });
  }
  return outputs;
}

async function membersOf(folder: string, spec: OutputSpec, invocation: Invocation): Promise<CollectedOutput> {
  const collector = new FolderCollector(spec, invocation);
  for (const name of (await readdir(folder, { recursive: true })).sort().filter((each) => collector.wants(each))) {
    const info = await stat(join(folder, name)).catch(() => undefined);
    const blob = info?.isFile() ? new FileBlob(join(folder, name), info.size) : undefined;
    collector.add({
      name,
      blob,
      isFolder: info?.isDirectory() || undefined,
      isExecutable: blob && isExecutable(info?.mode ?? 0),
    });
  }
  return { members: collector.members };
}
