import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { DataError, quote, ServiceError } from '../../common/errors.js';
import { signatureOf, typeShown } from '../../formats/media-types.js';
import { rethrowAt } from '../../formats/problems.js';
import { classifyText } from '../../formats/xml-text.js';
import type { ContainerDefinition, OutputDefinition } from '../../process/definition.js';
import { isDirectory, isManyFiles } from '../../process/description.js';
import { fileSetOf } from '../../process/offers.js';
import type { FolderMember, Outcome } from '../../runtime/invocation.js';
import type { Execution } from '../context.js';
import { checkedContent, folderContent } from '../outputs.js';
import type { Content } from '../request.js';
import type { RunSecrets } from '../secrets/run-secrets.js';
import { lastWords } from './last-words.js';
import { emptyFoldersOf, filesOf } from './many-files.js';

/** How a program ended. Messages quote from `quotable`, which has no secrets in its streams. */
interface Ended {
  outcome: Outcome;
  quotable: Outcome;
  secrets?: RunSecrets;
}

/** Reads and checks an output. Gives nothing for an optional one that it did not produce. */
export async function readOutput(
  definition: ContainerDefinition,
  output: OutputDefinition,
  { outcome, quotable, secrets }: Ended,
  execution: Execution,
): Promise<Content | undefined> {
  const fail = async (reason: string): Promise<never> => {
    // With a lenient handler, a missing or broken output is the first sign that the program failed.
    const words = output.readFrom === 'stderr' ? '' : await lastWords(definition, quotable);
    const clue = (outcome.exitValue ? ` The exit value was ${outcome.exitValue}.` : '') + words;
    throw new ServiceError('invalidOutput', `The output "${output.title}" ${reason}.${clue}`, output.title, outcome);
  };
  const absent = (): Promise<never> | undefined =>
    output.optional
      ? undefined
      : fail(`was not produced: there is no ${isDirectory(output) ? 'folder' : 'file'} ${output.path}`);
  const found = output.readFrom === 'file' ? outcome.files.get(output.path ?? '') : undefined;
  try {
    if (found && 'members' in found) return (await readFolder(output, found.members, execution)) ?? (await absent());
    if (found && isManyFiles(output))
      throw new DataError(`${output.path} is not ${isDirectory(output) ? 'a' : 'in a'} folder`);
    const blob = await sourceOf(definition, output, outcome, execution);
    if (!blob) return await absent();
    await checkMediaType(output, blob);
    return await checkedContent(output, blob, execution);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    // The reason may quote a few characters, and half a secret cannot be recognised afterwards.
    const parts = !found
      ? [{ blob: outcome.stdout }]
      : 'members' in found
        ? found.members
        : 'blob' in found
          ? [found]
          : [];
    for (const { blob } of parts)
      if (blob && (await secrets?.areIn(blob))) return fail('is invalid, and is not quoted since it holds a secret');
    return fail(`is invalid: ${error.message}`);
  }
}

/** A program that overlooks which of the listed types was asked for would have its data sent under a wrong name. */
async function checkMediaType({ mimeType = '', mimeTypes }: OutputDefinition, blob: DataBlob): Promise<void> {
  if (!mimeTypes) return;
  const head = await blob.slice(0, 4096);
  const shown = typeShown(head, [mimeType, ...mimeTypes]);
  if (shown ? shown === mimeType : !signatureOf(mimeType)) return;
  throw new DataError(`${mimeType} was asked for, but the program wrote ${shown ?? 'something else'}`);
}

/** A glob that matches nothing is an output that was not produced. An empty folder is an empty zip. */
async function readFolder(
  output: OutputDefinition,
  found: FolderMember[],
  execution: Execution,
): Promise<Content | undefined> {
  const files = filesOf(found, (message) => execution.note(`"${output.title}": ${message}`));
  if (files.size === 0 && (output.optional || /[*?]/.test(output.path ?? ''))) return undefined;
  for (const [name, blob] of isDirectory(output) ? [] : files) {
    await checkedContent(output, blob, execution).catch((error: unknown) => rethrowAt(quote(name), error));
  }
  return folderContent(output.title, files, emptyFoldersOf(found), execution);
}

async function sourceOf(
  definition: ContainerDefinition,
  output: OutputDefinition,
  outcome: Outcome,
  execution: Execution,
): Promise<DataBlob | undefined> {
  const { readFrom, path = '' } = output;
  if (readFrom === 'exitValue') {
    return new MemoryBlob(String(output.type === 'boolean' ? outcome.exitValue === 0 : outcome.exitValue));
  }
  if (outcome.answers && readFrom === 'stdout' && output.type === 'json' && definition.input[0]?.maxOccurs !== 1) {
    if ((await classifyText(outcome.stdout.chunks())) === 'binary') throw new DataError('an answer is not UTF-8 text');
    return new MemoryBlob(JSON.stringify(outcome.answers));
  }
  if (readFrom !== 'file') return output.optional && outcome[readFrom].size === 0 ? undefined : outcome[readFrom];
  const fileAt = (name: string): DataBlob | undefined => {
    const file = outcome.files.get(name);
    if (!file || 'blob' in file) return file?.blob;
    throw new DataError(`${name} is ${'other' in file ? file.other : 'a folder'}, where a file was expected`);
  };
  return fileSetOf(output)?.pack(fileAt, path, execution.scratch) ?? fileAt(path);
}
