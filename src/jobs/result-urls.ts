import { posix } from 'node:path';
import { unescape as decodePercents } from 'node:querystring';
import { MemoryBlob } from '../blob/blob.js';
import type { ExecutionContext } from '../execution/context.js';
import type { OwnResults } from '../execution/references/fetcher.js';
import type { OutputValue } from '../execution/request.js';
import type { Job } from './job.js';
import type { JobRecords } from './records.js';

export type Download = Pick<OutputValue, 'blob' | 'fileName' | 'givenName' | 'mimeType' | 'syntax'> & {
  base64?: boolean;
};

export function resultUrl(baseUrl: string, job: Job, output: OutputValue): string {
  return `${baseUrl}/results/${job.id}/${output.fileName}`;
}

/** The files of a zip or a catalogue are under its name, without the suffix. */
export function memberPath({ fileName }: Pick<OutputValue, 'fileName'>, member = ''): string {
  return `${fileName.replace(/\.(zip(\.base64)?|json)$/, '')}/${member}`;
}

export function memberUrl(baseUrl: string, job: Job, output: Pick<OutputValue, 'fileName'>, member = ''): string {
  return `${baseUrl}/results/${job.id}/${memberPath(output, member).split('/').map(encodeURIComponent).join('/')}`;
}

export function publishingOf(job: Job): ExecutionContext['publishing'] {
  const { baseUrl, raw } = job;
  return baseUrl === undefined
    ? undefined
    : { baseUrl, membersUrl: (fileName) => memberUrl(baseUrl, job, { fileName }), isRaw: raw };
}

/** The output, the member of one, or the list of members that is at this path under a job's results. */
export function findResult(job: Job | undefined, path: string, baseUrl = ''): Download | undefined {
  for (const output of job?.outputs ?? []) {
    if (output.fileName === path) return output;
    const member = output.members?.find(({ name }) => memberPath(output, name) === path);
    if (member) return { ...member, fileName: posix.basename(member.name), syntax: 'opaque' };
    if (job && output.members && memberPath(output) === path) {
      const list = output.members.map(({ name, blob, mimeType }) => ({
        name,
        size: blob.size,
        type: mimeType,
        href: memberUrl(baseUrl, job, output, name),
      }));
      return {
        blob: new MemoryBlob(JSON.stringify(list)),
        fileName: 'members.json',
        mimeType: 'application/json',
        syntax: 'json',
      };
    }
  }
  return undefined;
}

/** A job's id cannot be guessed, so a URL that has one of ours is ours, under whatever host name. */
export function ownResults(records: JobRecords): OwnResults {
  return async ({ pathname }, owner, isFolder) => {
    const [, id, fileName = ''] = /\/results\/([\da-f-]{36})\/(.+)$/.exec(pathname) ?? [];
    const job = id ? await records.get(id) : undefined;
    const path = job ? decodePercents(fileName) : '';
    const whole = isFolder ? job?.outputs.find((each) => each.members && memberPath(each) === path) : undefined;
    const output = (job?.owner ?? owner) === owner ? (whole ?? findResult(job, path)) : undefined;
    return output && { blob: output.blob, contentType: output.mimeType };
  };
}
