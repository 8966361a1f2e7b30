import { quote, ServiceError } from '../common/errors.js';
import { flagOf, type Limits } from '../common/limits.js';
import type { ExecuteRequest, OutputValue } from '../execution/request.js';

/** The outputs of each of a step's jobs, in order. */
export type StepResult = OutputValue[][];

export interface Step {
  /** The same each time that the graph is made for one request, since it finds the step's jobs after a restart. */
  id: string;
  needs: string[];
  /** The jobs to run, given what the steps that it needs have made. Several run at once. */
  jobs(results: ReadonlyMap<string, StepResult>): Promise<StepJobs>;
}

export interface StepJobs {
  count: number;
  /** Called when there is room for the job. One that has no request is skipped, and has no outputs. */
  request(index: number): Promise<ExecuteRequest | undefined>;
}

export function overLimit(
  what: string,
  limits: Limits,
  setting: 'maxSteps' | 'maxNesting' | 'maxFanOut',
): ServiceError {
  return new ServiceError('invalidParameter', `${what} than the limit of ${limits[setting]} (${flagOf(setting)}).`);
}

/** Throws unless the steps can all run. */
export function checkGraph(steps: Pick<Step, 'id' | 'needs'>[], limits: Limits): void {
  const refuse = (message: string): never => {
    throw new ServiceError('invalidParameter', message);
  };
  if (steps.length > limits.maxSteps) throw overLimit('The workflow has more steps', limits, 'maxSteps');
  const byId = new Map(steps.map((step) => [step.id, step]));
  if (byId.size < steps.length) refuse('Two steps of the workflow have the same name.');
  const sound = new Set<string>();
  const visit = (id: string, path: string[]): void => {
    if (sound.has(id)) return;
    const { needs } =
      byId.get(id) ?? refuse(`The step ${quote(path.at(-1) ?? '')} needs ${quote(id)}, which is no step.`);
    if (path.includes(id))
      refuse(`The steps form a cycle: ${[...path.slice(path.indexOf(id)), id].map(quote).join(' needs ')}.`);
    for (const needed of needs) visit(needed, [...path, id]);
    sound.add(id);
  };
  for (const { id } of steps) visit(id, []);
}
