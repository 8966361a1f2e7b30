import { processPath } from './client.js';
import { request } from './http.js';
import type { ProcessSummary } from './types.js';

export interface Deployed extends ProcessSummary {
  warnings?: string[];
}

function isCwlJson(text: string): boolean {
  try {
    return 'cwlVersion' in JSON.parse(text);
  } catch {
    return false;
  }
}

function mediaTypeOf(text: string): string {
  // JSON may start with a comment.
  const isJson = /^\s*([{[]|\/[/*])/.test(text);
  if (isJson ? isCwlJson(text) : /^["']?cwlVersion["']?\s*:/m.test(text)) return 'application/cwl';
  return isJson ? 'application/json' : 'application/yaml';
}

/** With `replaced`, the text takes the place of that process. */
export async function deploy(text: string, replaced?: string): Promise<Deployed> {
  const response = await request(replaced === undefined ? 'ogcapi/processes' : processPath(replaced), {
    method: replaced === undefined ? 'POST' : 'PUT',
    headers: { 'content-type': mediaTypeOf(text), accept: 'application/json' },
    body: text,
  });
  return response.json();
}

export const undeploy = (id: string): Promise<Response> => request(processPath(id), { method: 'DELETE' });

export const getPackage = async (id: string): Promise<string> => (await request(`${processPath(id)}/package`)).text();
