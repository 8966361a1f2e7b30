import { readFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { createLogger } from '../../common/log.js';
import { missingImage } from '../failures.js';
import { oneOffInstance } from '../instance.js';
import type { Image } from '../pinned-plan.js';
import { readSmallFile } from './engine/archive.js';
import type { Container } from './engine/container.js';
import type { Engine } from './engine/engine.js';
import { INSTANCE_LABEL, Reaper } from './engine/reaper.js';
import { compiledLauncher, LAUNCHER_IMAGE } from './launcher/volume.js';

type Receiver = (image: Image, launcher: Buffer, archive: () => Promise<Readable>) => Promise<void>;

/** Gives an image's settings, a launcher for its processor, and its files as one tar. */
export async function exportImage(engine: Engine, reference: string, receive: Receiver): Promise<void> {
  const reaper = new Reaper(engine, oneOffInstance(), createLogger('error', 'text'));
  const find = async (name: string): Promise<Image> =>
    (await engine.findImage(name)) ?? Promise.reject(missingImage(name));
  const within = async <T>({ id }: Image, use: (container: Container) => Promise<T>): Promise<T> => {
    const container = reaper.reserve();
    return container
      .create({ Image: id, Entrypoint: ['/'], User: '0', Labels: { [INSTANCE_LABEL]: reaper.instance } })
      .then(() => use(container))
      .finally(() => reaper.release(container));
  };
  const image = await find(reference);
  const [, architecture = ''] = image.platform.split('/');
  const launcher = await readFile(compiledLauncher(architecture)).catch(async () => {
    const source = await find(LAUNCHER_IMAGE);
    const fits = source.platform.split('/')[1] === architecture;
    return fits ? within(source, (container) => readSmallFile(container, '/launcher')) : undefined;
  });
  if (!launcher) throw new Error(`There is no launcher for ${image.platform}. Export ${reference} on such a machine.`);
  await within(image, (container) => receive(image, launcher, () => container.export()));
}
