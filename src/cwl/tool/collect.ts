import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { unescape as decodePercents } from 'node:querystring';
import { DataError, quote, ServiceError } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import { isWithin } from '../../common/paths.js';
import { decodeText } from '../../common/text.js';
import { isAbsoluteUrl } from '../document/locations.js';
import { expanded } from '../document/node.js';
import type { Context } from '../expressions/evaluator.js';
import { addSecondaryFiles, filesByField, listingDepth, loadContents } from '../fields.js';
import { checksumOf, type FileEntry, isFolder, walk } from '../files/entries.js';
import { fileValueOf, newLocation } from '../files/store.js';
import { parseValue, shown } from '../json.js';
import type { CommandLineTool, Field, OutputBinding } from '../model.js';
import { checkOutput } from '../outputs.js';
import type { Run } from '../run.js';
import { isOptional, misfit, optionsOf, withoutNull } from '../types.js';
import { type Fields, type FileValue, fieldOf, isFields, mapFiles, type Value } from '../values.js';
import type { LeftFiles } from './left-files.js';

const OUTPUT_OBJECT = 'cwl.output.json';
/** It is parsed on the event loop. */
const LARGEST_OUTPUT_OBJECT = 32 * 1024 * 1024;

export interface EndedTool {
  tool: CommandLineTool;
  context: Context;
  outdir: string;
  left: LeftFiles;
  /** The paths of the files that the streams went into. */
  streams: Partial<Record<NonNullable<Field['stream']>, string>>;
}

/** Makes the output object from what a tool has left. */
export class Collector {
  private readonly token = randomUUID();
  private readonly paths = new Map<string, string>();

  constructor(
    private readonly ended: EndedTool,
    private readonly run: Run,
  ) {}

  async outputs(): Promise<Fields> {
    const stated = await this.statedOutputs().catch((error: unknown) => {
      throw error instanceof DataError
        ? new ServiceError('invalidOutput', `The tool's ${OUTPUT_OBJECT} is invalid: ${error.message}.`)
        : error;
    });
    const outputs: [string, Value][] = [];
    for (const field of this.ended.tool.outputs) {
      const make = async (): Promise<Value> =>
        this.adopt(stated ? fieldOf(stated, field.id) : await this.bound(field), field);
      const value = await checkOutput(field, make, (made) => (stated ? Promise.resolve() : this.complete(field, made)));
      outputs.push([field.id, value]);
    }
    return Object.fromEntries(outputs);
  }

  private async statedOutputs(): Promise<Fields | undefined> {
    const entry = this.ended.left.entryAt(`${this.ended.outdir}/${OUTPUT_OBJECT}`);
    if (!entry || isFolder(entry)) return undefined;
    if (entry.blob.size > LARGEST_OUTPUT_OBJECT)
      throw new DataError(`it is larger than ${formatSize(LARGEST_OUTPUT_OBJECT)}`);
    const stated = parseValue(decodeText(await entry.blob.bytes()), this.run.execution.limits.maxDepth);
    if (isFields(stated)) return stated;
    throw new DataError(`expected an object, found ${shown(stated)}`);
  }

  private async bound(field: Field): Promise<Value> {
    const { outputBinding, stream, type } = field;
    if (stream) return this.fileAt(this.ended.streams[stream] as string) ?? null;
    if (outputBinding) return this.matched(field, outputBinding);
    const record = withoutNull(type);
    if (record.kind !== 'record') return null;
    const fields: [string, Value][] = [];
    for (const inner of record.fields) fields.push([inner.id, await this.bound(inner)]);
    return isOptional(type) && fields.every(([, value]) => value === null) ? null : Object.fromEntries(fields);
  }

  private async matched({ id, type }: Field, binding: OutputBinding): Promise<Value> {
    const { tool, context, left, outdir } = this.ended;
    const { evaluator, store } = this.run;
    const globs = (await evaluator.texts(binding.globs, context)).filter(Boolean);
    const files = [...new Set(globs.flatMap((glob) => left.glob(glob)))].map((path) => this.fileAt(path) as FileValue);
    for (const file of files) {
      if (binding.loadContents) await loadContents(file, tool, this.run);
      if (binding.outputEval || binding.loadListing) store.list(file, listingDepth(binding, tool));
      // The output directory's own name says nothing.
      if (!binding.outputEval && file.path === outdir) file.basename = id;
      // It takes a pass over the whole file, so only an expression that names it gets one.
      if (file.class === 'File' && String(binding.outputEval?.written).includes('checksum'))
        file.checksum = await checksumOf(store.entryOf(file) as FileEntry);
    }
    // As in cwltool, also for a list, so that a later default or pickValue sees that there is no value.
    if (!binding.outputEval && files.length === 0 && isOptional(type)) return null;
    const value = binding.outputEval ? await evaluator.value(binding.outputEval, context, files) : files;
    const takesOne = optionsOf(type).some(({ kind }) => kind === 'File' || kind === 'Directory');
    const isAsItIs = binding.outputEval ? !takesOne || !misfit(type, value) : !takesOne && !misfit(type, value);
    if (!Array.isArray(value) || isAsItIs) return value;
    if (value.length === 1 && !misfit(type, value[0] as Value)) return value[0] as Value;
    if (value.length === 0 && isOptional(type)) return null;
    if (!misfit(type, value) || binding.outputEval || !takesOne) return value;
    const found =
      value.length === 0 ? 'nothing' : value.length === 1 ? shown(value[0] as Value) : `${value.length} files`;
    throw new DataError(
      `expected one ${withoutNull(type).kind} that matches ${globs.map(quote).join(' or ') || 'a glob'}, found ${found}`,
    );
  }

  /** Adds secondary files and formats. */
  private async complete(field: Field, value: Value): Promise<void> {
    const { tool, context } = this.ended;
    for (const [file, inner] of filesByField(field, value)) {
      const path = this.paths.get(file.location as string);
      const self = path ? Object.assign(file, { path, dirname: posix.dirname(path) }) : file;
      const folder = posix.dirname(path ?? `${this.ended.outdir}/.`);
      await addSecondaryFiles(self, inner, context, this.run, {
        isRequiredByDefault: false,
        beside: async (name) => this.fileAt(posix.resolve(folder, name)),
        adopt: async (given) => {
          const where = this.pathOf(given, folder);
          return where && !this.ended.left.entryAt(where)
            ? undefined
            : ((await this.adopt(where ? { ...given, path: where } : given, field)) as FileValue);
        },
      });
      const [format] = file.class === 'File' ? await this.run.evaluator.texts(inner.formats, context, self) : [];
      Object.assign(
        file,
        { path: undefined, dirname: undefined },
        format && { format: expanded(format, tool.namespaces) },
      );
    }
  }

  private fileAt(path: string): FileValue | undefined {
    const entry = this.ended.left.entryAt(path);
    if (!entry) return undefined;
    // Links can make a folder far larger than it is on the disk.
    walk('', entry);
    const location = newLocation(path.slice(1), this.token);
    this.run.store.add(location, entry);
    this.paths.set(location, path);
    return { ...fileValueOf(posix.basename(path), entry, location), path, dirname: posix.dirname(path) };
  }

  /** Where in the container the tool or an expression says that a file is. Its path counts before its location. */
  private pathOf({ path, location }: FileValue, folder = this.ended.outdir): string | undefined {
    if (typeof path === 'string') return posix.resolve(folder, path);
    if (typeof location !== 'string' || location.startsWith('_:')) return undefined;
    const own = newLocation('', this.token);
    if (location.startsWith(own)) return posix.resolve('/', decodePercents(location.slice(own.length)));
    if (!isAbsoluteUrl(location)) return posix.resolve(folder, decodePercents(location));
    const local = location.startsWith('file://') && posix.resolve(decodePercents(location.slice('file://'.length)));
    return local && (isWithin(local, this.ended.outdir) || !this.run.store.find(location)) ? local : undefined;
  }

  private async adopt(value: Value, { id }: Field): Promise<Value> {
    const { store } = this.run;
    const locate = async (file: FileValue): Promise<FileValue> => {
      const path = this.pathOf(file);
      const found = path === undefined ? undefined : this.fileAt(path);
      if (path !== undefined && !found)
        throw new DataError(`${quote(path)} is neither in the output directory nor an input`);
      // An input that is handed on unchanged keeps its location.
      const isInput =
        found &&
        typeof file.location === 'string' &&
        store.find(file.location) === store.find(found.location as string);
      return {
        ...file,
        ...(found && { location: isInput ? file.location : found.location, basename: file.basename ?? found.basename }),
        listing: (await mapFiles(file.listing ?? null, locate)) as FileValue[],
        secondaryFiles: (await mapFiles(file.secondaryFiles ?? null, locate)) as FileValue[],
      };
    };
    return store.adopt(await mapFiles(value, locate), { input: id });
  }
}
