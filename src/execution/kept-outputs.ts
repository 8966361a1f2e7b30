import { randomBytes } from 'node:crypto';
import { ServiceError } from '../common/errors.js';
import type { OutputDescription } from '../process/description.js';
import type { Content } from './request.js';

/** An output as the program wrote it, with its format by name. */
export interface KeptOutput extends Omit<Content, 'format'> {
  id: string;
  type: string;
  format?: string;
}

/** What a job keeps for RIESGOS's cache processes. The key starts with the job's id. */
export interface KeptRun {
  key: string;
  outputs: KeptOutput[];
}

/** One run writes an output with a list of media types in only one of them. */
export const isKeepable = ({ mimeTypes }: OutputDescription): boolean => !mimeTypes;

/** Keeps all outputs of a run, also those that nobody has asked for yet. One of those that is invalid is left out. */
export async function keepOutputs<Output extends OutputDescription>(
  declared: Output[],
  read: (output: Output) => Promise<Content | undefined>,
  jobId: string,
): Promise<KeptRun> {
  const outputs: KeptOutput[] = [];
  for (const output of declared.filter(isKeepable)) {
    const content = await read(output).catch((error: unknown) => {
      if (!(error instanceof ServiceError && error.code === 'invalidOutput')) throw error;
    });
    if (content) outputs.push({ ...content, id: output.title, type: output.type, format: content.format?.name });
  }
  return { key: `${jobId}-${randomBytes(16).toString('hex')}`, outputs };
}
