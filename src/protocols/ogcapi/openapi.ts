import { DEFAULT_LIMIT, LARGEST_LIMIT } from './paging.js';

export const OPENAPI_TYPE = 'application/vnd.oai.openapi+json;version=3.0';

const string = { type: 'string' };
const dateTime = { type: 'string', format: 'date-time' };
const anything = { type: 'object', additionalProperties: true };
const ref = (name: string): object => ({ $ref: `#/components/schemas/${name}` });
const listOf = (items: object): object => ({ type: 'array', items });
const record = (required: string[], properties: object): object => ({
  type: 'object',
  ...(required.length && { required }),
  properties,
});
const mapOf = (values: object): object => ({ type: 'object', additionalProperties: values });
const statuses = { type: 'string', enum: ['accepted', 'running', 'successful', 'failed', 'dismissed'] };
const links = listOf(ref('link'));

const SCHEMAS = {
  link: record(['href', 'rel'], { href: string, rel: string, type: string, title: string }),
  exception: record(['type'], {
    type: string,
    title: string,
    status: { type: 'integer' },
    detail: string,
    locator: string,
  }),
  process: record(['id', 'version'], {
    ...{ id: string, version: string, title: string, description: string, keywords: listOf(string), links },
    ...{
      jobControlOptions: listOf(string),
      outputTransmission: listOf(string),
      inputs: anything,
      outputs: anything,
      examples: anything,
    },
    unavailable: { ...string, description: 'Why it cannot be run at present.' },
  }),
  execute: record([], {
    inputs: mapOf({ description: 'A value, a qualified value, a bounding box or a link, or an array of these.' }),
    outputs: mapOf(
      record([], {
        format: record([], { mediaType: string, encoding: string, schema: string }),
        transmissionMode: { ...string, enum: ['value', 'reference'] },
      }),
    ),
    response: { ...string, enum: ['raw', 'document'], default: 'raw' },
    subscriber: record([], { successUri: string, inProgressUri: string, failedUri: string }),
  }),
  statusInfo: record(['type', 'jobID', 'status'], {
    ...{
      type: string,
      processID: string,
      jobID: string,
      status: statuses,
      message: string,
      messages: listOf(string),
      fault: ref('exception'),
      links,
    },
    ...{
      created: dateTime,
      started: dateTime,
      finished: dateTime,
      updated: dateTime,
      expires: dateTime,
      progress: { type: 'integer' },
    },
  }),
};

const json = (description: string, schema: object, type = 'application/json'): object => ({
  description,
  content: { [type]: { schema } },
});
const error = (description: string): object => json(description, ref('exception'));
const query = (name: string, schema: object): object => ({ name, in: 'query', schema, style: 'form', explode: false });
const inPath = (name: string): object => ({ name, in: 'path', required: true, schema: string });
const limit = query('limit', { type: 'integer', minimum: 1, maximum: LARGEST_LIMIT, default: DEFAULT_LIMIT });

const RESULTS = {
  200: {
    description: 'A document, one raw output, or several as multipart/related.',
    content: { 'application/json': { schema: {} }, '*/*': { schema: {} } },
  },
  204: { description: 'Raw outputs that all go by reference, as Link headers.' },
};

function operation(operationId: string, summary: string, responses: object, parameters: object[] = []): object {
  const notFound = parameters.some((parameter) => 'required' in parameter) && {
    404: error('There is no such process, job or result.'),
  };
  return {
    operationId,
    summary,
    parameters,
    responses: { ...responses, ...notFound, default: error('The request or its job failed.') },
  };
}

const ofJob = (operationId: string, summary: string, responses: object): object =>
  operation(operationId, summary, responses, [inPath('jobId')]);

const PATHS = {
  '/': {
    get: operation('getLandingPage', 'The landing page', {
      200: json('Links to the rest.', record(['links'], { links })),
    }),
  },
  '/api': { get: operation('getApi', 'This document', { 200: json('The API definition.', anything, OPENAPI_TYPE) }) },
  '/conformance': {
    get: operation('getConformanceClasses', 'The classes that hold', {
      200: json('Their URIs.', record(['conformsTo'], { conformsTo: listOf(string) })),
    }),
  },
  '/processes': {
    get: operation(
      'getProcesses',
      'The processes',
      { 200: json('One page.', record(['processes', 'links'], { processes: listOf(ref('process')), links })) },
      [limit, query('offset', { type: 'integer', minimum: 0 })],
    ),
  },
  '/processes/{processID}': {
    get: operation('getProcessDescription', 'A process', { 200: json('Its description.', ref('process')) }, [
      inPath('processID'),
    ]),
  },
  '/processes/{processID}/execution': {
    post: {
      ...operation(
        'execute',
        'Runs a process',
        {
          ...RESULTS,
          201: json('The job was accepted, and is at Location.', ref('statusInfo')),
          400: error('The request is at fault.'),
        },
        [
          inPath('processID'),
          { name: 'Prefer', in: 'header', description: 'respond-async, and with it wait=SECONDS', schema: string },
        ],
      ),
      requestBody: { required: true, content: { 'application/json': { schema: ref('execute') } } },
    },
  },
  '/jobs': {
    get: operation(
      'getJobs',
      "The caller's jobs, newest first",
      {
        200: json('One page.', record(['jobs', 'links'], { jobs: listOf(ref('statusInfo')), links })),
        403: error('The caller has no token.'),
      },
      [
        ...[limit, query('after', string), query('datetime', string), query('status', listOf(statuses))],
        ...['processID', 'type'].map((name) => query(name, listOf(string))),
        ...['minDuration', 'maxDuration'].map((name) => query(name, { type: 'integer', minimum: 0 })),
      ],
    ),
  },
  '/jobs/{jobId}': {
    get: ofJob('getStatus', 'A job', { 200: json('Its status.', ref('statusInfo')) }),
    delete: ofJob('dismiss', 'Stops a job and removes its results', {
      200: json('Its last status.', ref('statusInfo')),
    }),
  },
  '/jobs/{jobId}/results': { get: ofJob('getResult', "A job's results", RESULTS) },
  '/jobs/{jobId}/log': {
    get: ofJob('getLog', "The end of the program's stderr so far", { 200: json('The text.', string, 'text/plain') }),
  },
  '/jobs/{jobId}/request': {
    get: ofJob('getRequest', "A job's request", { 200: json('It can be posted again.', ref('execute')) }),
  },
  '/jobs/{jobId}/provenance': {
    get: ofJob('getProvenance', 'What a job ran, and on what', {
      200: json('The image, arguments, hashes and times.', anything),
    }),
  },
};

export function openApi(title: string, version: string, baseUrl: string): object {
  const securitySchemes = { bearer: { type: 'http', scheme: 'bearer' }, basic: { type: 'http', scheme: 'basic' } };
  return {
    openapi: '3.0.3',
    info: { title, version },
    servers: [{ url: `${baseUrl}/ogcapi` }],
    security: [{}, { bearer: [] }, { basic: [] }],
    paths: PATHS,
    components: { schemas: SCHEMAS, securitySchemes },
  };
}
