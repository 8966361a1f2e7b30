import { labelOf, type Process } from '../api/types.js';

/** A job, with what its page's address needs. */
export interface Place {
  processId: string;
  jobId: string;
}

/** The result that an input's value was taken from. */
export interface Source extends Place {
  output: string;
  processLabel: string;
  outputLabel: string;
  /** The workflow's job, if the result is that of one of its steps. */
  within?: Place;
}

export function sourceOf(process: Process, jobId: string, output: string, within?: Place): Source {
  const labels = { processLabel: labelOf(process.id, process), outputLabel: labelOf(output, process.outputs[output]) };
  return { processId: process.id, jobId, output, ...labels, within };
}

/** The job that a link names, if it looks like one to a result. */
export const jobOfLink = (href: string): string | undefined => /\/results\/([\da-f-]{36})\/[^?#]+$/.exec(href)?.[1];
