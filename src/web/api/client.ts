import { ApiError, getJson, hasStatus, request } from './http.js';
import { readStored, store } from './stored.js';
import { currentAccess, onAccessChange } from './token.js';
import type { Execution, Graph, Job, Link, Process, ProcessSummary, Service } from './types.js';

export const LISTED_JOBS = 100;

export const processPath = (id: string): string => `ogcapi/processes/${encodeURIComponent(id)}`;
const jobPath = (id: string): string => `ogcapi/jobs/${encodeURIComponent(id)}`;
export const executionPath = (id: string): string => `${processPath(id)}/execution`;

let service: Service | undefined;
// It says what the caller may do.
onAccessChange(() => {
  service = undefined;
});

export async function getService(): Promise<Service> {
  service ??= (await getJson<{ 'x-dockwps': Service }>('ogcapi/'))['x-dockwps'];
  return service;
}

export async function listProcesses(): Promise<ProcessSummary[]> {
  const all: ProcessSummary[] = [];
  for (let query: string | undefined = '?limit=1000'; query; ) {
    const page: { processes: ProcessSummary[]; links: Link[] } = await getJson(`ogcapi/processes${query}`);
    all.push(...page.processes);
    const next = page.links.find(({ rel }) => rel === 'next');
    query = next && new URL(next.href, location.href).search;
  }
  return all;
}

export async function getProcess(id: string, headers?: Record<string, string>): Promise<Process> {
  return { inputs: {}, outputs: {}, ...(await getJson<ProcessSummary>(processPath(id), headers)) };
}

/** A description that does not make the server start the process's containers. */
export const peekAtProcess = (id: string): Promise<Process> => getProcess(id, { purpose: 'prefetch' });

export async function execute(processId: string, execution: Execution): Promise<Job> {
  const response = await request(executionPath(processId), {
    method: 'POST',
    headers: { 'content-type': 'application/json', prefer: 'respond-async' },
    body: JSON.stringify({ ...execution, response: 'document' }),
  });
  const job: Job = await response.json();
  // With a token the server lists the jobs, and whoever uses this browser next has no business with them.
  if (!currentAccess().token) store('jobs', [job.jobID, ...ownJobIds()].slice(0, LISTED_JOBS));
  return job;
}

export const getJob = (id: string): Promise<Job> => getJson(jobPath(id));
export const getLog = async (id: string): Promise<string> => (await request(`${jobPath(id)}/log`)).text();
export const getResults = (id: string): Promise<Record<string, unknown>> => getJson(`${jobPath(id)}/results`);
export const getSteps = (id: string): Promise<Graph> => getJson(`${jobPath(id)}/steps`);
export const getRequest = (id: string): Promise<Execution> => getJson(`${jobPath(id)}/request`);

export const dismiss = (id: string): Promise<Response> => request(jobPath(id), { method: 'DELETE' });

export async function runAgain({ jobID, processID }: Job): Promise<Job> {
  const execution = await getRequest(jobID).catch((error: unknown) => {
    throw hasStatus(error, 404) ? new ApiError("This job's inputs were not kept. Run it from the form.", 404) : error;
  });
  return execute(processID, execution);
}

const ownJobIds = (): string[] => readStored<string[]>('jobs', []);

/** The job list's parameters, by their names in the API. */
export interface JobFilter {
  processID?: string;
  status?: string;
}

export const filterPairs = (filter: JobFilter): [string, string][] =>
  Object.entries(filter).filter(([, value]) => value);

/** Where the server lists no jobs, those that this browser started stand in. */
export async function listJobs(filter: JobFilter): Promise<{ jobs: Job[]; isLocal: boolean }> {
  const pairs = filterPairs(filter);
  const query = new URLSearchParams([...pairs, ['limit', String(LISTED_JOBS)]]);
  // Unless it is asked for them, the server leaves out the jobs that are held.
  if (!filter.status) query.set('status', 'created,accepted,running,successful,failed');
  try {
    return { jobs: (await getJson<{ jobs: Job[] }>(`ogcapi/jobs?${query}`)).jobs, isLocal: false };
  } catch (error) {
    if (!hasStatus(error, 403)) throw error;
  }
  const jobs = await Promise.all(ownJobIds().map(getOwnJob));
  const matches = (job: Job): boolean => pairs.every(([name, value]) => job[name as keyof JobFilter] === value);
  return { jobs: jobs.filter((job) => job !== undefined).filter(matches), isLocal: true };
}

async function getOwnJob(id: string): Promise<Job | undefined> {
  try {
    return await getJob(id);
  } catch (error) {
    if (!hasStatus(error, 404)) throw error;
    const others = ownJobIds().filter((other) => other !== id);
    store('jobs', others);
    return undefined;
  }
}

/** The page may have been opened under another name than the public URL's, and may load only from its own. */
export function ownResultUrl(href: string, jobId: string): string {
  const at = href.indexOf(`/results/${jobId}/`);
  return at < 0 ? href : href.slice(at + 1);
}
