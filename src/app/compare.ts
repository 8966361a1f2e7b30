import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { FileBlob } from '../blob/blob.js';
import { Scratch } from '../blob/scratch.js';
import { errorCode } from '../common/errors.js';
import { packagePath } from '../common/package-root.js';
import { type PackageRun, type PackageSummary, runPackage } from '../compare/run-package.js';
import { Validator } from '../formats/validator.js';
import type { JournalOf } from '../jobs/batch.js';
import { loadDefinitions } from '../process/sources.js';
import { FolderJournal } from '../storage/journal.js';
import type { AppOptions } from './app.js';
import { openRunner } from './runner.js';
import type { Settings } from './setting-table.js';

/** A package or its results up to this size are checked sooner than a subprocess starts. */
const SMALL_DOCUMENT = 256 * 1024;

/** Runs a package with no server. The operator's methods join the shipped ones, and win over one of the same name. */
export async function comparePackage(
  file: string,
  { out, signal, onProgress }: Pick<PackageRun, 'out' | 'signal' | 'onProgress'>,
  settings: Settings,
  options: AppOptions,
): Promise<PackageSummary> {
  const document = await localFile(file);
  if (typeof document === 'string') throw new Error(`The package ${file} ${document}.`);
  const journalOf: JournalOf = () => new FolderJournal(join(out, '.dockwps-journal'));
  const sources = [await loadDefinitions([...settings.processes, packagePath('process-configs')])];
  const lanes = settings.compareLanes;
  const runnerOptions = { ...options, sources, journalOf };
  const { app, execute, close } = await openRunner({ ...settings, concurrency: lanes }, runnerOptions);
  const { catalogue, imageOf } = app;
  const folders = { given: [], downloads: join(settings.data, 'schemas') };
  const validator = new Validator(settings, folders, app.scratchRoot, SMALL_DOCUMENT);
  const [run, scratch] = [randomUUID(), new Scratch(app.scratchRoot)];
  const journal = journalOf(run);
  setMaxListeners(0, signal);
  try {
    const summary = await runPackage({
      fewBatches: app.runtime.gathersRuns,
      ...{ run, document, out, journal, lanes, scratch, signal, onProgress },
      ...{ catalogue, validator, imageOf, limits: settings },
      files: (name) => localFile(resolve(dirname(file), name.replaceAll('\\', '/'))),
      runChild: async (request, onProgress) => (await execute(request, { scratch, signal, onProgress })).outputs,
    });
    await journal.remove();
    return summary;
  } finally {
    validator.close();
    await Promise.all([journal.close(), scratch.dispose()]);
    await close();
  }
}

async function localFile(path: string): Promise<FileBlob | string> {
  try {
    const info = await stat(path);
    return info.isFile() ? new FileBlob(resolve(path), info.size) : 'is not a file';
  } catch (error) {
    return errorCode(error) === 'ENOENT' ? 'does not exist' : `cannot be read (${errorCode(error)})`;
  }
}
