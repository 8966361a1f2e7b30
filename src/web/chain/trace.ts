import { getJob, getProcess, getRequest, getResults, ownResultUrl } from '../api/client.js';
import { hasStatus } from '../api/http.js';
import { type Execution, isObject, type Process } from '../api/types.js';
import { keptRecipe } from './kept.js';
import { type Recipe, recipeOfRequest } from './recipe.js';
import { jobOfLink, type Source, sourceOf } from './source.js';

/** For `catch`: what has expired or was removed is no failure. */
export function unlessMissing(error: unknown): undefined {
  if (!hasStatus(error, 404)) throw error;
}

/** Nothing for a link that is not to a whole output of a job that still exists. */
async function sourceOfLink(href: string): Promise<Source | undefined> {
  const jobId = jobOfLink(href) as string;
  const [job, results] = await Promise.all([getJob(jobId), getResults(jobId)]);
  const isIt = (value: unknown): boolean =>
    isObject(value) && ownResultUrl(String(value.href), jobId) === ownResultUrl(href, jobId);
  const output = Object.keys(results).find((id) => isIt(results[id]));
  return output === undefined ? undefined : sourceOf(await getProcess(job.processID), jobId, output);
}

/** Finds the sources of the links that were pasted, or that another client sent. */
export async function traceLinks(recipe: Recipe): Promise<Recipe> {
  const links = Object.values(recipe.inputs).flatMap((all) => all.filter(({ href, source }) => href && !source));
  await Promise.all(
    links.map(async (given) => {
      given.source = await sourceOfLink(given.href as string).catch(() => undefined);
    }),
  );
  return recipe;
}

/** As this browser noted it, or else from the request that the server has kept. Rejects with 404 if there is neither. */
export async function recipeOfJob(jobId: string, process: Process, request?: Execution): Promise<Recipe> {
  return traceLinks(keptRecipe(jobId) ?? recipeOfRequest(process, request ?? (await getRequest(jobId))));
}
