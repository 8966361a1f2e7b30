import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../common/errors.js';
import { packagePath } from '../common/package-root.js';
import type { Engine } from '../runtime/docker/engine/engine.js';
import { buildImage } from '../runtime/docker/engine/image-builder.js';
import { ensureBaseImage } from './base-image.js';
import { hashContext, packContext, readContext } from './build-context.js';
import { say } from './host.js';
import { appendToLog } from './setup-log.js';

const HASH_LABEL = 'dockwps.context-hash';
const PROXY_VARIABLES = /^(https?|no)_proxy$/i;

export interface BuildOptions {
  /** Build again from the first step, though nothing has changed. */
  force?: boolean;
  /** The folder that holds one folder per image. */
  root?: string;
}

export function imageNames(root: string = packagePath('docker')): string[] {
  return readdirSync(root)
    .filter((name) => existsSync(join(root, name, 'Dockerfile')))
    .sort();
}

export function imageTag(name: string): string {
  return `dockwps/${name}:latest`;
}

export interface ImageBuild {
  tag: string;
  build(signal?: AbortSignal): Promise<void>;
}

/** Those of the named images (with no names, of all) that are not up to date. */
export async function outdatedImages(
  engine: Engine,
  names: string[],
  options: BuildOptions = {},
): Promise<ImageBuild[]> {
  const { force = false, root = packagePath('docker') } = options;
  const known = imageNames(root);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`There is no image "${unknown}". The images are: ${known.join(', ')}.`);

  const base = await ensureBaseImage(engine);
  const proxies = Object.entries(process.env).filter(([name]) => PROXY_VARIABLES.test(name));
  const args = { ...Object.fromEntries(proxies), BASE: base.reference };
  const outdated: ImageBuild[] = [];
  for (const name of names.length > 0 ? names : known) {
    const tag = imageTag(name);
    const files = readContext(join(root, name));
    const hash = hashContext(files, base.id);
    if (!force && (await engine.findImage(tag))?.labels[HASH_LABEL] === hash) continue;
    const options = { tag, args, labels: { [HASH_LABEL]: hash }, useCache: !force, onOutput: appendToLog };
    outdated.push({ tag, build: (signal) => buildImage(engine, { ...options, context: packContext(files), signal }) });
  }
  return outdated;
}

/** Builds the named images (with no names, all) unless they are up to date. Returns the tags that it built. */
export async function buildImages(engine: Engine, names: string[], options: BuildOptions = {}): Promise<string[]> {
  const built: string[] = [];
  const failures: string[] = [];
  for (const { tag, build } of await outdatedImages(engine, names, options)) {
    say(`Building ${tag}`);
    await build().then(
      () => built.push(tag),
      (error: unknown) => failures.push(`${tag} could not be built: ${messageOf(error)}`),
    );
  }
  if (failures.length > 0) throw new Error(failures.join('\n\n'));
  return built;
}
