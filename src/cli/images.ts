import type { Settings } from '../app/setting-table.js';
import { Engine } from '../runtime/docker/engine/engine.js';
import { exportImage } from '../runtime/docker/export-image.js';
import { noSlurmFolder } from '../runtime/failures.js';
import { ImageStore } from '../runtime/slurm/image-store.js';
import { buildImages } from '../setup/shipped-images.js';

export async function buildImagesCommand(names: string[], options: { force?: boolean }): Promise<void> {
  const built = await buildImages(new Engine(), names, { force: options.force });
  console.log(built.length > 0 ? `Built ${built.join(', ')}.` : 'The images are up to date.');
}

export async function exportImagesCommand(references: string[], { slurmFolder }: Settings): Promise<void> {
  if (!slurmFolder) throw noSlurmFolder();
  const [engine, store] = [new Engine(), new ImageStore(slurmFolder)];
  for (const reference of references) {
    await exportImage(engine, reference, (...parts) => store.add(reference, ...parts));
    console.log(`Exported ${reference}.`);
  }
}
