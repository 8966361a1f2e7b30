import { existsSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Scratch } from '../blob/scratch.js';
import type { Documents } from '../cwl/document/documents.js';
import { dataOf, isAbsoluteUrl } from '../cwl/document/locations.js';
import { readPackage } from '../cwl/document/read-package.js';
import { saveOutputs } from '../cwl/files/save.js';
import { FileStore } from '../cwl/files/store.js';
import type { Package } from '../cwl/model.js';
import { callRequest, outputsOfCall } from '../cwl/process/calls.js';
import { defineCwl, warningsOf } from '../cwl/process/define.js';
import { LocalDocuments } from '../cwl/process/load.js';
import { Secrets, secretInputsOf } from '../cwl/secrets.js';
import { allFilesIn, type Fields, fieldOf, type Value } from '../cwl/values.js';
import { fixedSource } from '../process/sources.js';
import type { AppOptions } from './app.js';
import { type ExecuteOptions, openRunner } from './runner.js';
import type { Settings } from './setting-table.js';
import { schemaFoldersOf } from './sources.js';

export interface CwlCall {
  /** A file or a URL, and perhaps "#" and the id of a process. */
  tool: string;
  job?: string;
  /** In place of the job's file. */
  jobText?: string;
  outdir: string;
}

/** Runs a CWL document on an input object, with no server. Gives the output object, whose files are in `outdir`. */
export async function runCwl(
  call: CwlCall,
  execute: Omit<ExecuteOptions, 'scratch'>,
  settings: Settings,
  options: AppOptions,
): Promise<Value> {
  const { pack, inputs } = await read(call, settings);
  for (const warning of warningsOf(pack)) execute.onMessage?.(`warning: ${warning}`);
  for (const name of Object.keys(inputs).filter(
    (key) => !key.includes(':') && !key.startsWith('$') && !pack.main.inputs.some(({ id }) => id === key),
  ))
    execute.onMessage?.(`warning: the process has no input "${name}", so it is ignored`);
  const definition = defineCwl(pack, 'user', { name: '', file: call.tool }, settings);
  const sources = [fixedSource([{ file: call.tool, definition, problems: [], warnings: [] }])];
  await mkdir(call.outdir, { recursive: true });
  const runner = await openRunner({ ...settings, builtins: false }, { ...options, sources });
  try {
    const hidden = [...secretInputsOf(pack.main)]
      .map((id) => [id, fieldOf(inputs, id)])
      .filter((pair): pair is [string, string] => typeof pair[1] === 'string');
    const holder = { store: new FileStore(), secrets: new Secrets(hidden), digest: pack.digest };
    const request = callRequest(definition.title, { steps: [] }, inputs, holder);
    const { outputs } = await runner.execute(request, { ...execute, scratch: new Scratch(runner.app.scratchRoot) });
    const given = allFilesIn(inputs).flatMap(({ location }) => (location?.startsWith('file:') ? location : []));
    return await saveOutputs(await outputsOfCall(outputs, holder), holder.store, call.outdir, given);
  } finally {
    await runner.close();
  }
}

async function read({ tool, job, jobText }: CwlCall, settings: Settings): Promise<{ pack: Package; inputs: Fields }> {
  const urlOf = (name: string): URL => (isAbsoluteUrl(name) ? new URL(name) : pathToFileURL(resolve(name)));
  const [, file = tool, main] = (!existsSync(tool) && /^(.*)#(.+)$/s.exec(tool)) || [];
  const local = new LocalDocuments(process.cwd(), schemaFoldersOf(settings), settings);
  if (job && jobText !== undefined) local.provide(urlOf(job), jobText);
  return local.fetching((documents: Documents) => {
    const written = job === undefined ? undefined : documents.root(urlOf(job));
    const object = written?.value === null ? undefined : written;
    const pack = readPackage(documents, urlOf(file), settings, { main, requirements: object?.get('cwl:requirements') });
    return { pack, inputs: object ? (dataOf(object, pack.main.namespaces) as Fields) : {} };
  });
}
