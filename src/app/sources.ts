import { dirname } from 'node:path';
import { loadWorkflow } from '../chains/document.js';
import type { Limits } from '../common/limits.js';
import { packagePath } from '../common/package-root.js';
import type { LoadReport } from '../process/load.js';
import {
  definitionFiles,
  fileSource,
  fixedSource,
  imageSource,
  reportsOf,
  type Source,
  type WorkflowLoader,
} from '../process/sources.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Settings } from './setting-table.js';

export function workflowLoader(settings: Limits & { publicUrl?: string }): WorkflowLoader {
  return (file) => loadWorkflow(file, { limits: settings, baseUrls: settings.publicUrl ? [settings.publicUrl] : [] });
}

/** The shipped processes are there unless others are named, by --processes or by --image. */
export function sourcesOf(settings: Settings, runtime: Runtime): Source[] {
  const { processes, image: images } = settings;
  const isPreset = processes.length === 1 && processes[0] === packagePath('process-configs');
  return [
    fileSource(images.length && isPreset ? [] : processes, workflowLoader(settings)),
    ...images.map((image) => imageSource(image, (name) => runtime.image(name), settings)),
  ];
}

/** For a command that is given files. A workflow among them finds its steps beside it, under --processes, or among the shipped ones. */
export async function commandSources(reports: LoadReport[], settings: Settings): Promise<Source[]> {
  const folders = reports.filter(({ link }) => link).map(({ file }) => dirname(file));
  if (folders.length === 0) return [fixedSource(reports)];
  const files = await definitionFiles([...folders, ...settings.processes, packagePath('process-configs')]);
  const others = files.flatMap((file) => reportsOf(file, [], workflowLoader(settings)));
  return [fixedSource(reports), async () => [{ name: 'steps', stamp: '', read: () => others, overridable: true }]];
}
