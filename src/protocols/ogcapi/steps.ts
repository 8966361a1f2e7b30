import type { Job, StepOutline } from '../../jobs/job.js';
import type { Exchange } from '../http/exchange.js';
import { groupBy } from './group-by.js';
import { statusInfo } from './jobs.js';
import { scatteredStep } from './scattered-step.js';
import { link, sendJson } from './wire.js';

const NO_JOB = 'It had no job: its condition was false, or it had no values to run on.';

/** A workflow's steps, also those that have no job yet, and the outputs that pass between them. */
export async function showSteps(exchange: Exchange, id: string): Promise<void> {
  const { services, client, baseUrl, response } = exchange;
  const job = await services.jobs.find(id, client, 0);
  const children = await services.jobs.childrenOf(id);
  const byStep = groupBy(children, (child) => child.step?.id);
  const ended = endedSteps(job, (step) => byStep.has(step));
  // A workflow whose caller waited for its values keeps no job of a step.
  const keepsSteps = children.length > 0 || !job.synchronous || !!job.parentId;
  const stateOf = (step: string): object => {
    const jobs = byStep.get(step) ?? [];
    const [first] = jobs;
    if (first && (first.step?.count ?? 1) === 1) return statusInfo(first, baseUrl);
    if (first) return scatteredStep(jobs, job, ended.has(step));
    if (!ended.has(step)) return { status: job.status === 'failed' ? 'skipped' : 'waiting', links: [] };
    return keepsSteps ? { status: 'skipped', message: NO_JOB, links: [] } : { status: 'successful', links: [] };
  };
  const stepOf = ({ id: step, process, isRemote, label }: StepOutline): object => ({
    ...stateOf(step),
    id: step,
    processID: isRemote ? process : services.catalogue.publishedId({ title: process }),
    // No workflow is a step of itself, so this is one of a CWL package's own processes.
    isPart: (!isRemote && process === job.process) || undefined,
    title: label ?? step,
  });
  sendJson(response, {
    steps:
      job.steps?.map(stepOf) ??
      children.map((child) => ({ ...statusInfo(child, baseUrl), id: child.id, title: child.process })),
    edges: job.steps?.flatMap(({ id: to, edges }) => edges.map((edge) => ({ ...edge, to }))) ?? [],
    links: [link(baseUrl, `/jobs/${id}/steps`, 'self'), link(baseUrl, `/jobs/${id}`, 'up')],
  });
}

/** The steps that are known to start no more jobs, since the workflow has succeeded or a later step has begun. */
function endedSteps({ status, steps = [] }: Job, hasBegun: (step: string) => boolean): Set<string> {
  if (status === 'succeeded') return new Set(steps.map(({ id }) => id));
  const needs = new Map(steps.map(({ id, edges }) => [id, edges.map(({ from }) => from)]));
  const ended = new Set([...needs].flatMap(([id, needed]) => (hasBegun(id) ? needed : [])));
  for (const id of ended) for (const needed of needs.get(id) ?? []) ended.add(needed);
  return ended;
}
