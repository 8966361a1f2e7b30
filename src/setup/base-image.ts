import { createReadStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../common/errors.js';
import type { Engine } from '../runtime/docker/engine/engine.js';
import { importImage, pullImage } from '../runtime/docker/engine/image-builder.js';
import { hasApt, installPackages, updatePackageLists } from './apt.js';
import { debianSources, listIndexes } from './debian-sources.js';
import { confirm, runLoggedAsRoot, say } from './host.js';

const SUITE = 'bookworm';
const OFFICIAL = `debian:${SUITE}-slim`;
/** A name of its own, so that it is never taken for the official image. */
const LOCAL_REPOSITORY = 'dockwps-base';
const LOCAL = `${LOCAL_REPOSITORY}:${SUITE}`;

interface BaseImage {
  reference: string;
  id: string;
}

/** The image that the shipped ones start from: already there, pulled, or made from Debian's packages. */
export async function ensureBaseImage(engine: Engine): Promise<BaseImage> {
  const present = await findBaseImage(engine);
  if (present) return present;
  say(`Pulling ${OFFICIAL}`);
  try {
    await pullImage(engine, OFFICIAL);
  } catch (error) {
    const problem = `${OFFICIAL} cannot be pulled: ${messageOf(error)}`;
    if (!hasApt()) throw new Error(`${problem}\nBring it from another machine with "docker save" and "docker load".`);
    say(problem);
    await bootstrap(engine);
  }
  const made = await findBaseImage(engine);
  if (!made) throw new Error('The engine reported no error, yet the base image is missing.');
  return made;
}

async function findBaseImage(engine: Engine): Promise<BaseImage | undefined> {
  for (const reference of [OFFICIAL, LOCAL]) {
    const image = await engine.findImage(reference);
    if (image) return { reference, id: image.id };
  }
  return undefined;
}

async function bootstrap(engine: Engine): Promise<void> {
  await installPackages(['mmdebstrap', 'debian-archive-keyring'], 'to make a base image without a registry');
  await confirm(`Making ${LOCAL} from Debian's packages with mmdebstrap.`);
  if (!listIndexes().trim()) await updatePackageLists();
  const folder = await mkdtemp(join(tmpdir(), 'dockwps-base-'));
  const archive = join(folder, 'base.tar');
  try {
    const options = [
      '--quiet',
      '--variant=apt',
      '--include=ca-certificates',
      ...['doc', 'info', 'locale', 'man'].map((name) => `--dpkgopt=path-exclude=/usr/share/${name}/*`),
      '--dpkgopt=path-include=/usr/share/doc/*/copyright',
      '--dpkgopt=path-include=/usr/share/man/man[0-9]',
      '--dpkgopt=force-unsafe-io',
    ];
    // Given no sources, as on Ubuntu, mmdebstrap uses its default mirror.
    await runLoggedAsRoot('mmdebstrap', ...options, SUITE, archive, ...debianSources(listIndexes(), SUITE));
    await importImage(engine, createReadStream(archive), LOCAL_REPOSITORY, SUITE);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
