import { dirname, join } from 'node:path';
import { loadWorkflow } from '../chains/document.js';
import { CWL_FILE } from '../common/config-file.js';
import { packagePath } from '../common/package-root.js';
import type { SchemaFolders } from '../formats/schemas/source.js';
import type { LoadReport } from '../process/load.js';
import { fileSource, fixedSource, imageSource, type OtherLoader, reportsAt, type Source } from '../process/sources.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Settings } from './setting-table.js';

export function schemaFoldersOf({ schemas, data }: Settings, offline = false): SchemaFolders {
  return { given: schemas, downloads: join(data, 'schemas'), offline };
}

export function otherLoader(settings: Settings, offline = false): OtherLoader {
  const baseUrls = settings.publicUrl ? [settings.publicUrl] : [];
  return async (file) =>
    CWL_FILE.test(file)
      ? (await import('../cwl/process/load.js')).loadCwl(file, schemaFoldersOf(settings, offline), settings)
      : loadWorkflow(file, { limits: settings, baseUrls });
}

/** The shipped processes are there unless others are named, by --processes or by --image. */
export function sourcesOf(settings: Settings, runtime: Runtime): Source[] {
  const { processes, image: images } = settings;
  const isPreset = processes.length === 1 && processes[0] === packagePath('process-configs');
  return [
    fileSource(images.length && isPreset ? [] : processes, otherLoader(settings)),
    ...images.map((image) => imageSource(image, (name) => runtime.image(name), settings)),
  ];
}

/** For a command that is given files. A workflow among them finds its steps beside it, under --processes, or among the shipped ones. */
export async function commandSources(reports: LoadReport[], settings: Settings): Promise<Source[]> {
  const folders = reports.filter(({ link }) => link).map(({ file }) => dirname(file));
  if (folders.length === 0) return [fixedSource(reports)];
  const others = await reportsAt(
    [...folders, ...settings.processes, packagePath('process-configs')],
    [],
    otherLoader(settings),
  );
  return [fixedSource(reports), async () => [{ name: 'steps', stamp: '', read: () => others, overridable: true }]];
}
