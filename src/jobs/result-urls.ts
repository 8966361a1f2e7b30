import type { OwnResults } from '../execution/references/fetcher.js';
import type { OutputValue } from '../execution/request.js';
import type { Job } from './job.js';
import type { JobRecords } from './records.js';

export function resultUrl(baseUrl: string, job: Job, output: OutputValue): string {
  return `${baseUrl}/results/${job.id}/${output.fileName}`;
}

export function findResult(job: Job | undefined, fileName: string): OutputValue | undefined {
  return job?.outputs.find((output) => output.fileName === fileName);
}

/** A job's id cannot be guessed, so a URL that has one of ours is ours, under whatever host name. */
export function ownResults(records: JobRecords): OwnResults {
  return async ({ pathname }) => {
    const [, id, fileName = ''] = /\/results\/([\da-f-]{36})\/(.+)$/.exec(pathname) ?? [];
    const output = id ? findResult(await records.get(id), fileName) : undefined;
    return output && { blob: output.blob, contentType: output.mimeType };
  };
}
