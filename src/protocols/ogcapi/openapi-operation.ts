import { ref, text } from './openapi-schemas.js';
import type { ApiBody, ApiOperation, ApiParameter, ApiSchema } from './openapi-types.js';

export const TAGS = [
  { name: 'Processes', description: 'Find out what the server can run, and run it.' },
  { name: 'Jobs', description: 'Follow a run, fetch its results, or stop it.' },
  { name: 'Held jobs', description: 'Prepare a job, change it, and start it later. This follows the draft of Part 4.' },
  { name: 'Records of a job', description: 'See what a job was asked, what it ran, and what its program said.' },
  { name: 'Maps', description: 'See a spatial result on a map, or page through it by OGC API - Features.' },
  { name: 'Publishing', description: 'Add, replace and remove processes. This follows the draft of Part 2.' },
  { name: 'The server', description: 'What a client reads to learn about the API itself.' },
] as const;

type About = Omit<ApiOperation, 'tags' | 'parameters'> & Partial<ApiOperation>;

export function body(description: string, schema: ApiSchema, type = 'application/json'): ApiBody {
  return { description, content: { [type]: { schema } } };
}

export const error = (description: string): ApiBody => body(description, ref('exception'));

export function operation(
  tag: (typeof TAGS)[number]['name'],
  { parameters = [], responses, ...about }: About,
): ApiOperation {
  const errors = {
    ...(parameters.some(({ required }) => required) && { 404: error('There is no such process, job or result.') }),
    default: error('The request or its job failed.'),
  };
  return { ...about, tags: [tag], parameters, responses: { ...responses, ...errors } };
}

export function query(name: string, schema: ApiSchema, description: string): ApiParameter {
  return { name, in: 'query', description, schema, style: 'form', explode: false };
}

export function inPath(name: string, example: string, description: string): ApiParameter {
  return { name, in: 'path', description, required: true, schema: text(), example };
}

export const JOB = inPath('jobId', 'JOB', 'The jobID that you got when you started the job.');
export const PROCESS = inPath('processID', 'echo', 'An id from the list of processes, or an alias.');
export const PREFER: ApiParameter = {
  name: 'Prefer',
  in: 'header',
  description:
    'With "respond-async", you get a job at once. With "respond-async, wait=10", you get the results if they are ready within 10 seconds, and otherwise the job.',
  schema: text(),
  example: 'respond-async',
};

export const RESULTS: Record<string, ApiBody> = {
  200: {
    description:
      'The results. With "response": "document", they are a JSON object. Otherwise one output comes as its bytes, and several come as multipart/related.',
    content: {
      'application/json': { schema: { anyOf: [ref('results'), { description: 'One raw output.' }] } },
      '*/*': { schema: {} },
    },
  },
  204: { description: 'The response is raw and all outputs are references. Their URLs are in Link headers.' },
};

export function jsonRequest(description: string, schema: ApiSchema, example: object): ApiBody {
  return { description, required: true, content: { 'application/json': { schema, example } } };
}
