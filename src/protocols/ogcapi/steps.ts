import type { Job, StepOutline } from '../../jobs/job.js';
import type { Exchange } from '../http/exchange.js';
import { statusInfo } from './jobs.js';
import { link, sendJson } from './wire.js';

/** A workflow's steps, also those that have no job yet, and the outputs that pass between them. */
export async function showSteps(exchange: Exchange, id: string): Promise<void> {
  const { services, client, baseUrl, response } = exchange;
  const job = await services.jobs.find(id, client, 0);
  const children = await services.jobs.childrenOf(id);
  const byStep = new Map(children.map((child) => [child.step?.id, child]));
  const stepOf = ({ id: step, process, isRemote, label }: StepOutline): object => {
    const child = byStep.get(step);
    const processID = isRemote ? process : services.catalogue.publishedId({ title: process });
    return {
      ...(child ? statusInfo(child, baseUrl) : { status: statusWithoutJob(job), links: [] }),
      id: step,
      processID,
      title: label ?? step,
    };
  };
  sendJson(response, {
    steps:
      job.steps?.map(stepOf) ??
      children.map((child) => ({ ...statusInfo(child, baseUrl), id: child.id, title: child.process })),
    edges: job.steps?.flatMap(({ id: to, edges }) => edges.map((edge) => ({ ...edge, to }))) ?? [],
    links: [link(baseUrl, `/jobs/${id}/steps`, 'self'), link(baseUrl, `/jobs/${id}`, 'up')],
  });
}

/** A workflow whose caller waited for its values keeps no job of a step. */
function statusWithoutJob({ status }: Job): string {
  return status === 'succeeded' ? 'successful' : status === 'failed' ? 'skipped' : 'waiting';
}
