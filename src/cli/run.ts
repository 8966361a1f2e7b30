import { existsSync, statSync } from 'node:fs';
import { mkdir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type LocalInput, readInputs } from '../app/local-inputs.js';
import { openRunner } from '../app/runner.js';
import { commandSources, otherLoader } from '../app/sources.js';
import { Scratch } from '../blob/scratch.js';
import { quote } from '../common/errors.js';
import { checkRequest } from '../execution/check-request.js';
import type { Progress } from '../execution/context.js';
import { isS3 } from '../execution/references/bucket-policy.js';
import type { OutputValue, RequestedOutput } from '../execution/request.js';
import { isUrl } from '../formats/format.js';
import { extensionFor } from '../formats/media-types.js';
import { formatByKeyword } from '../formats/registry.js';
import type { Definition } from '../process/definition.js';
import { isComplex } from '../process/description.js';
import { isOtherData, type LoadReport } from '../process/load.js';
import { definitionFiles, reportsOf } from '../process/sources.js';
import { printReport } from './check.js';
import { commandOptions, interruptible, type LocalSettings } from './foreground.js';

const LONGEST_SHOWN_VALUE = 200;

export type RunFlags = { out: string; format: string[] };

/** One execution with no server. Says whether the definition could be loaded. */
export async function runCommand(
  file: string,
  assignments: string[],
  { out, format }: RunFlags,
  settings: LocalSettings,
): Promise<boolean> {
  if (statSync(file, { throwIfNoEntry: false })?.isDirectory()) throw await folderGiven(file);
  const sources = await commandSources(await reportsOf(file, [file], otherLoader(settings)), settings);
  return interruptible('Interrupted.', async (signal) => {
    const { app, execute, close } = await openRunner(settings, { ...commandOptions(settings), sources });
    try {
      const report = app.catalogue.reports[0] as LoadReport;
      printReport(report, console.error);
      const { definition } = report;
      if (!definition) return false;
      const scratch = new Scratch(app.scratchRoot);
      const wanted = wantedOutputs(definition, format);
      const inputs = await readInputs(assignments.map(parse), definition, scratch, settings);
      const request = { processId: definition.title, inputs, outputs: wanted };
      for (const assignment of assignments) warnOfMissingAt(assignment, definition);
      // A request that is refused leaves no folder, and a folder that cannot be made costs no run.
      await checkRequest(definition, request, settings);
      await mkdir(out, { recursive: true });
      const { outputs } = await execute(request, { scratch, signal, onProgress, onMessage: console.error });
      for (const output of outputs) await save(output, await placeFor(output, out, assignments));
      return true;
    } finally {
      await close();
    }
  });
}

async function folderGiven(folder: string): Promise<Error> {
  const files = (await definitionFiles([folder])).filter((file) => !isOtherData(file));
  const choice = files.length ? `Name one of: ${files.slice(0, 20).join(', ')}` : 'There is none in it.';
  return new Error(`${folder} is a folder, and "run" takes one definition file. ${choice}`);
}

/** Without the "@", the program gets the name itself as its data. That is allowed, but seldom meant. */
function warnOfMissingAt(assignment: string, { input: inputs }: Definition): void {
  const [id, text] = parse(assignment);
  const type = inputs.find(({ title, secret }) => title === id && !secret)?.type;
  if (typeof text !== 'string' || !type || !isComplex(type) || assignment.startsWith(`${id}=@`)) return;
  const what =
    isUrl(text) || isS3(text)
      ? 'what is at that URL'
      : (existsSync(text) || /^[\w./~-]+\.[a-z]\w{1,7}$/i.test(text)) && 'that file';
  if (what) console.error(`warning: "${id}" gets the text ${quote(text)} itself. For ${what}, write ${id}=@${text}`);
}

function parse(assignment: string): LocalInput {
  const [, id, text] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
  if (id === undefined || text === undefined)
    throw new Error(`Expected name=value or name=@file, found "${assignment}".`);
  const source = /^@([^@].*)$/s.exec(text)?.[1];
  if (!source) return [id, text.replace(/^@@/, '@')];
  return [
    id,
    isUrl(source) || isS3(source) ? { href: source } : source === '-' ? { stream: process.stdin } : { file: source },
  ];
}

/** Every output, in its default format unless `--format name=format` says otherwise. */
function wantedOutputs({ output: outputs }: Definition, choices: string[]): RequestedOutput[] {
  const chosen = choices.map((choice) => {
    const [id = '', name = ''] = choice.split(/=(.*)/s);
    const listed = outputs.find(({ title }) => title === id)?.mimeTypes?.find((each) => extensionFor(each) === name);
    if (listed || name.includes('/')) return { id, mimeType: listed ?? name };
    const format = formatByKeyword(name);
    if (!format)
      throw new Error(
        `--format ${choice}: expected name=format, with a media type or a format such as geojson, gml or geopackage.`,
      );
    return { id, mimeType: format.mimeTypes[0], schema: format.schema };
  });
  return [
    ...outputs.filter(({ title }) => !chosen.some(({ id }) => id === title)).map(({ title }) => ({ id: title })),
    ...chosen,
  ];
}

function onProgress({ percent, message = '' }: Progress): void {
  const line = percent === undefined ? message : `${percent}% ${message}`.trimEnd();
  if (line) console.error(line);
}

/** An output replaces an earlier run's, but never a file that was given as an input. */
async function placeFor({ fileName }: OutputValue, out: string, assignments: string[]): Promise<string> {
  const identityOf = (path: string): Promise<string | undefined> =>
    stat(path).then(
      ({ dev, ino }) => `${dev} ${ino}`,
      () => undefined,
    );
  const given = await Promise.all(
    assignments.flatMap((each) => /^[^=]+=@(.+)$/s.exec(each)?.[1] ?? []).map(identityOf),
  );
  const identity = await identityOf(join(out, fileName));
  return join(out, identity && given.includes(identity) ? `new-${fileName}` : fileName);
}

async function save({ id, blob, syntax }: OutputValue, path: string): Promise<void> {
  await writeFile(path, blob.chunks());
  const value = !syntax && blob.size <= LONGEST_SHOWN_VALUE && (await blob.bytes()).toString().trimEnd();
  console.log(value === false || /\p{Cc}/u.test(value) ? `${id}: ${path}` : `${id}: ${path} (${value})`);
}
