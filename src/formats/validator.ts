import { randomUUID } from 'node:crypto';
import { basename, dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { DataError, DataTooLarge, ServiceError } from '../common/errors.js';
import { formatSize, type Limits } from '../common/limits.js';
import { memoize } from '../common/promises.js';
import { receiveBlob, sendBlob } from '../subprocess/messages.js';
import { type SubprocessLimits, SubprocessPool } from '../subprocess/pool.js';
import { checkDocument } from './check-document.js';
import { checkSignature } from './detect.js';
import { type DocumentFacts, type Format, isUrl } from './format.js';
import { xml } from './modules/xml.js';
import { bundleSchema } from './schemas/bundle.js';
import type { SchemaFolders } from './schemas/source.js';
import type { ValidationResult, ValidationTask } from './validate-document.js';

/** Up to this size, checking here is faster than calling a subprocess. */
const SMALL_DOCUMENT = 16 * 1024;

/** A definition's `schema` is a URL, or a path relative to the definition. */
export function schemaUrl(schema: string, definitionFile: string): URL {
  return isUrl(schema) && URL.canParse(schema)
    ? new URL(schema)
    : pathToFileURL(resolve(dirname(definitionFile), schema));
}

export class Validator {
  private readonly subprocesses: SubprocessPool<ValidationTask, ValidationResult>;
  private readonly bundles = new Map<string, Promise<string>>();

  constructor(
    private readonly limits: Limits & SubprocessLimits,
    private readonly folders: SchemaFolders,
    private readonly scratchRoot: string,
    /** Up to this size, even a schema is applied in this process. That suits only a command and its user's own files. */
    private readonly largestInProcess = -1,
  ) {
    this.subprocesses = new SubprocessPool('formats/subprocesses/validation.js', limits);
  }

  /** Throws a DataError that says what is wrong with the data. */
  async check(blob: DataBlob, format: Format, schema?: URL, signal?: AbortSignal): Promise<DocumentFacts> {
    await checkSignature(blob, format);
    if (format.syntax !== 'xml' && !format.check) return { warnings: await format.warnings?.(blob) };
    const { maxDocument, maxDepth } = this.limits;
    if (blob.size > maxDocument) {
      throw new DataTooLarge(`it is larger than the limit of ${formatSize(maxDocument)} (--max-document)`);
    }
    if (!schema && blob.size <= SMALL_DOCUMENT) return checkDocument(blob, format, maxDepth);

    const schemaFile = schema && (await this.prepareSchema(schema));
    const { violations, schemaError, ...facts } = await this.run(
      { blob: await sendBlob(blob), format: format.name, maxDepth, schemaFile },
      signal,
    );
    if (schemaError) throw new Error(schemaError);
    if (violations) throw new DataError(`it does not follow the schema ${nameOf(schema as URL)}: ${violations}`);
    return facts;
  }

  /** Gathers and compiles a schema. Throws `processUnavailable`, with the remedy, if that cannot be done. */
  prepareSchema(schema: URL): Promise<string> {
    return memoize(this.bundles, schema.href, async () => {
      const schemaFile = await bundleSchema(schema, join(this.scratchRoot, `schema-${randomUUID()}`), this.folders);
      const blob = await sendBlob(new MemoryBlob('<probe/>'));
      const { schemaError } = await this.run({ blob, format: xml.name, maxDepth: 1, schemaFile });
      if (!schemaError) return schemaFile;
      const option = schemaFile.endsWith('.dtd') ? '--dtdvalid' : '--schema';
      const message = `The schema ${nameOf(schema)} does not compile (${schemaError}). "xmllint ${option}" shows where.`;
      throw new ServiceError('processUnavailable', message);
    });
  }

  close(): void {
    this.subprocesses.close();
  }

  private async run(task: ValidationTask, signal?: AbortSignal): Promise<ValidationResult> {
    if (receiveBlob(task.blob).size > this.largestInProcess) return this.subprocesses.run(task, signal);
    return (await import('./validate-document.js')).validateDocument(task);
  }
}

function nameOf(schema: URL): string {
  return schema.protocol === 'file:' ? basename(schema.pathname) : schema.href;
}
