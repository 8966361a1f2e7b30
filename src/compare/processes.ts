import { readdir, stat } from 'node:fs/promises';
import { join, posix, relative } from 'node:path';
import { unescape as unescapeUrl } from 'node:querystring';
import { type DataBlob, FileBlob } from '../blob/blob.js';
import { DataError, isTemporary } from '../common/errors.js';
import { type Builtin, type BuiltinKeys, defineBuiltin, exampleFile } from '../execution/builtins.js';
import type { Execution } from '../execution/context.js';
import { inputError } from '../execution/input-errors.js';
import type { ReadyValue } from '../execution/simple-values.js';
import { contentOf } from '../execution/simple-values.js';
import { unzip, zip } from '../formats/zip.js';
import type { JournalOf } from '../jobs/batch.js';
import type { InputDescription } from '../process/description.js';
import { REPORT } from './consensus/compose.js';
import type { FileSource } from './dataset.js';
import { type PackageRun, RESULTS, runPackage } from './run-package.js';

export interface ComparisonDependencies
  extends Pick<PackageRun, 'catalogue' | 'lanes' | 'fewBatches' | 'limits' | 'imageOf'> {
  journalOf: JournalOf;
  /** Removes the containers that were started for this job's children. */
  release(jobId: string): void;
}

const exampleOf = (name: string): BuiltinKeys['examples'] => ({
  [name]: { package: exampleFile(`${name}.xml`), archive: exampleFile(`${name}.zip`) },
});

const PROCESSES: Omit<BuiltinKeys, 'input' | 'output'>[] = [
  {
    title: 'compare',
    label: 'Compare all against all',
    abstract: 'Runs the methods of a comparison package over all pairs of its items, and combines their measures.',
    examples: exampleOf('folds'),
  },
  {
    title: 'consensus',
    label: 'Make a consensus',
    abstract: "Combines the matrices or trees of a package, or the measures in an earlier comparison's results.",
    examples: exampleOf('lakes'),
  },
];

const INPUT: BuiltinKeys['input'] = [
  { title: 'package', label: 'Package', abstract: 'The dataset and the methods.', type: 'xml' },
  {
    title: 'archive',
    label: 'Files as a zip',
    abstract: 'A zip of the files that the package names.',
    type: 'file',
    optional: true,
  },
  {
    title: 'file',
    label: 'File by reference',
    abstract: 'A reference to a file, which the package names by its URL or its last part.',
    type: 'file',
    optional: true,
    maxOccurs: 9000,
  },
];

function fileOutput(
  title: string,
  label: string,
  mimeType: string,
  extension: string,
  abstract: string,
): BuiltinKeys['output'][0] {
  return { title, label, abstract, type: 'file', mimeType, extension, optional: title !== 'archive' };
}

const OUTPUT: BuiltinKeys['output'] = [
  {
    title: 'results',
    label: 'Scores',
    abstract: 'The scores and messages. The files that it names are in the archive.',
    type: 'xml',
  },
  fileOutput('report', 'Report', 'text/html', 'html', 'Heat maps and dendrograms.'),
  fileOutput('distances', 'Consensus distances', 'text/csv', 'csv', 'The first consensus matrix.'),
  fileOutput('tree', 'Consensus tree', 'text/x-newick', 'nwk', 'The first consensus tree.'),
  fileOutput('archive', 'All results as a zip', 'application/zip', 'zip', 'results.xml with all of its files.'),
];

/** `compare` and `consensus` as processes. */
export function packageProcesses(dependencies: ComparisonDependencies): Builtin[] {
  return PROCESSES.map((about) =>
    defineBuiltin(
      { ...about, keywords: ['comparison'], retries: 10, isParent: true, input: INPUT, output: OUTPUT },
      (inputs, execution) => runAsJob(inputs, execution, dependencies),
    ),
  );
}

async function runAsJob(
  { package: documents = [], archive = [], file = [] }: Record<string, ReadyValue[]>,
  execution: Execution,
  dependencies: ComparisonDependencies,
): Promise<Record<string, DataBlob | undefined>> {
  const { jobId, scratch, signal, validator, runChild, onProgress = (): void => {} } = execution;
  if (!runChild) throw new Error('a comparison can run only as a job');
  const document = documents.map(contentOf)[0] as DataBlob;
  const files = await ownFiles(archive, file, execution);
  const journal = dependencies.journalOf(jobId);
  const out = await scratch.newPath();
  let goesOnLater = false;
  try {
    const { messages, compositions } = await runPackage({
      ...{ ...dependencies, run: jobId, document, files, out, journal, validator, scratch, signal },
      onProgress: ({ percent, message }, waiting) =>
        onProgress({ percent, message: waiting ? `${message}. ${waiting}` : message }),
      runChild: (request, onProgress) => runChild(request, { scratch, signal, onProgress }),
    });
    for (const { text } of messages) execution.note(text);

    const written = await filesUnder(out);
    const first = (type: string): DataBlob | undefined =>
      written.get(compositions.flatMap((result) => result.files).find((each) => each.type === type)?.name ?? '');
    return {
      results: written.get(RESULTS),
      report: written.get(REPORT),
      distances: first('similarity matrix'),
      tree: first('tree'),
      archive: await zip(written, scratch),
    };
  } catch (error) {
    goesOnLater = isTemporary(signal.aborted ? signal.reason : error);
    throw error;
  } finally {
    dependencies.release(jobId);
    await (goesOnLater ? journal.close() : journal.remove());
  }
}

/** A name is only ever looked up among the files that came with the package, never on a disk or a network. */
async function ownFiles(
  archives: ReadyValue[],
  references: ReadyValue[],
  { definition, scratch, limits }: Execution,
): Promise<FileSource> {
  const files = new Map<string, DataBlob>();
  for (const archive of archives) {
    const members = await unzip(contentOf(archive), scratch, { bytes: limits.maxInput, flag: '--max-input' }).catch(
      (error: unknown) => {
        throw inputError(definition.input[1] as InputDescription, error);
      },
    );
    // People often zip the folder rather than its content.
    const tops = new Set([...members.keys()].map((name) => /^[^/]*\//.exec(name)?.[0]));
    for (const [name, blob] of tops.size === 1 ? members : []) files.set(name.replace(/^[^/]*\//, ''), blob);
    for (const [name, blob] of members) files.set(name, blob);
  }
  const byLastPart = new Map<string, DataBlob[]>();
  for (const value of references) {
    if (!('blob' in value && value.href)) {
      throw inputError(
        definition.input[2] as InputDescription,
        new DataError('only a reference has a name; send other files in the archive'),
      );
    }
    const lastPart = unescapeUrl(posix.basename(new URL(value.href).pathname));
    files.set(value.href, value.blob);
    byLastPart.set(lastPart, [...(byLastPart.get(lastPart) ?? []), value.blob]);
  }
  return async (filename) => {
    const [only, ...others] = byLastPart.get(filename) ?? [];
    if (others.length) return 'is the last part of several references; name it by its whole URL';
    return (
      files.get(filename) ??
      files.get(posix.normalize(filename.replaceAll('\\', '/'))) ??
      only ??
      'is not among those that were sent with the package'
    );
  };
}

async function filesUnder(folder: string): Promise<Map<string, DataBlob>> {
  const files = new Map<string, DataBlob>();
  for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (entry.isFile()) files.set(relative(folder, path), new FileBlob(path, (await stat(path)).size));
  }
  return files;
}
