import { useEffect, useState } from 'preact/hooks';
import { filterPairs, type JobFilter } from './api/client.js';

type Route =
  | { page: 'catalogue' }
  | { page: 'deploy' }
  | { page: 'jobs'; filter: JobFilter }
  | { page: 'process'; processId: string; jobId?: string; repeat?: string; use?: string };

/** Routes live in the hash, so that the console works under any path of a proxy. */
export function processLink(processId: string, jobId?: string): string {
  return `#/process?${new URLSearchParams({ id: processId, ...(jobId && { job: jobId }) })}`;
}

/** The form as a job filled it, asking for its secrets. The link differs each time, so that it can be followed twice. */
export function repeatLink(processId: string, jobId: string): string {
  return `${processLink(processId, jobId)}&repeat=${Date.now()}`;
}

/** The form with the results that were picked for it. This link too differs each time. */
export function pickedLink(processId: string): string {
  return `${processLink(processId)}&use=${Date.now()}`;
}

export function jobsLink(filter: JobFilter): string {
  return `#/jobs?${new URLSearchParams(filterPairs(filter))}`.replace(/\?$/, '');
}

function currentRoute(): Route {
  const [path, query] = location.hash.split(/\?(.*)/s);
  const parameters = new URLSearchParams(query);
  const get = (name: string): string | undefined => parameters.get(name) ?? undefined;
  const processId = get('id');
  if (path === '#/process' && processId)
    return { page: 'process', processId, jobId: get('job'), repeat: get('repeat'), use: get('use') };
  if (path === '#/deploy') return { page: 'deploy' };
  if (path === '#/jobs') return { page: 'jobs', filter: { processID: get('processID'), status: get('status') } };
  return { page: 'catalogue' };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const update = (): void => setRoute(currentRoute());
    update();
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);
  return route;
}
