import { type Area, readStored, store } from '../api/stored.js';
import { currentAccess } from '../api/token.js';
import type { Recipe } from './recipe.js';
import type { Source } from './source.js';

const KEPT_RECIPES = 200;

/** A result that waits in a process's form until that is run. */
export interface Picked {
  input: string;
  source: Source;
}

/** What a token's holder did ends with the tab, as the token does. */
const recipeArea = (): Area => (currentAccess().token ? 'sessionStorage' : 'localStorage');
const recipes = (): [jobId: string, recipe: Recipe][] => readStored('recipes', [], recipeArea());
const recipesBut = (jobId: string): [string, Recipe][] => recipes().filter(([id]) => id !== jobId);

/** The server keeps no large request, and cannot tell a literal that was picked from one that was typed. */
export function keepRecipe(jobId: string, recipe: Recipe): void {
  // A nested process may hold the user's data, and came from a request that the server did keep.
  if (Object.values(recipe.inputs).some((all) => all.some(({ nested }) => nested))) return;
  store('recipes', [[jobId, recipe], ...recipesBut(jobId)].slice(0, KEPT_RECIPES), recipeArea());
}

export const keptRecipe = (jobId: string): Recipe | undefined => recipes().find(([id]) => id === jobId)?.[1];
export const forgetRecipe = (jobId: string): void => store('recipes', recipesBut(jobId), recipeArea());

// Also in memory, so that picking works in a browser that refuses storage.
const picks = new Map<string, Picked[]>(readStored('picks', [], 'sessionStorage'));

export const keptPicks = (processId: string): Picked[] => picks.get(processId) ?? [];

export function keepPicks(processId: string, picked: Picked[]): void {
  if (picked.length) picks.set(processId, picked);
  else picks.delete(processId);
  store('picks', [...picks], 'sessionStorage');
}

export function forgetChains(): void {
  picks.clear();
  for (const name of ['picks', 'recipes']) store(name, [], 'sessionStorage');
}
