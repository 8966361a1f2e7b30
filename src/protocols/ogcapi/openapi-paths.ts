import { body, error, JOB, jsonRequest, operation, PREFER, PROCESS, query, RESULTS } from './openapi-operation.js';
import { anyObject, integer, LINKS, listOf, record, ref, STATUS, text } from './openapi-schemas.js';
import type { ApiBody, ApiDefinition, ApiParameter } from './openapi-types.js';
import { JOBS_PER_PAGE, LARGEST_LIMIT, PROCESSES_PER_PAGE } from './paging.js';
import { FORM_TYPE, JSON_PART } from './read-form.js';

export const OPENAPI_TYPE = 'application/vnd.oai.openapi+json;version=3.0';

function limit(preset: number): ApiParameter {
  const schema = { ...integer(), minimum: 1, maximum: LARGEST_LIMIT, default: preset };
  return query('limit', schema, 'How many to give in one page.');
}

function page(key: string, item: string): ApiBody {
  const schema = record([key, 'links'], { [key]: listOf(ref(item)), links: LINKS });
  return body('One page. If there are more, the link whose rel is next leads to them.', schema);
}

const COUNT = { ...integer(), minimum: 0 };

const EXECUTION = jsonRequest(
  'The inputs, and how you want the outputs. To upload files without base64, send a form.',
  ref('execute'),
  { inputs: { text: 'Hello' }, response: 'document' },
);

const FORM = {
  ...record([], { [JSON_PART]: ref('execute') }, 'A part for each value, and optionally one for the JSON request.'),
  additionalProperties: { ...text('A value of the input that has the name of the part.'), format: 'binary' },
};

export const PATHS: ApiDefinition['paths'] = {
  '/processes': {
    get: operation('Processes', {
      operationId: 'getProcesses',
      summary: 'List the processes',
      description: 'Gives the identifier and a summary of each process that you may run.',
      parameters: [limit(PROCESSES_PER_PAGE), query('offset', COUNT, 'How many processes to skip.')],
      responses: { 200: page('processes', 'process') },
    }),
  },
  '/processes/{processID}': {
    get: operation('Processes', {
      operationId: 'getProcessDescription',
      summary: 'Describe a process',
      description: 'Gives its inputs and outputs with their types and formats, and any examples that you can post.',
      parameters: [PROCESS],
      responses: { 200: body('The description.', ref('process')) },
    }),
  },
  '/processes/{processID}/execution': {
    post: operation('Processes', {
      operationId: 'execute',
      summary: 'Run a process',
      description:
        'Without the header Prefer, the server answers with the results when the program has ended. For a long run, send the header, and use the jobID in the answer to follow the job.',
      parameters: [PROCESS, PREFER],
      requestBody: { ...EXECUTION, content: { ...EXECUTION.content, [FORM_TYPE]: { schema: FORM } } },
      responses: {
        ...RESULTS,
        201: body('The job was accepted. The header Location has the URL of its status.', ref('statusInfo')),
        400: error('The request is wrong: an input may be missing or invalid.'),
      },
    }),
  },
  '/jobs': {
    get: operation('Jobs', {
      operationId: 'getJobs',
      summary: 'List your jobs',
      description: 'The newest job comes first. In a filter that takes a list, put commas between the values.',
      parameters: [
        { ...limit(JOBS_PER_PAGE), example: 5 },
        query('after', text(), 'Where the page starts. The link to the next page sets it for you.'),
        query(
          'datetime',
          text(),
          'When the job was created: a time, or two times around "/", with ".." for an open end.',
        ),
        query('status', listOf(STATUS), 'Only jobs in these states. Held jobs are listed only if you ask for created.'),
        query('processID', listOf(text()), 'Only jobs of these processes.'),
        query('type', listOf(text()), 'Only jobs of these types. Every job has the type "process".'),
        query('minDuration', COUNT, 'Only jobs that have run for at least this many seconds.'),
        query('maxDuration', COUNT, 'Only jobs that have run for at most this many seconds.'),
      ],
      responses: {
        200: page('jobs', 'statusInfo'),
        403: error('The list needs a token, because other machines can reach this server.'),
      },
    }),
  },
  '/jobs/{jobId}': {
    get: operation('Jobs', {
      operationId: 'getStatus',
      summary: "Get a job's status",
      description: 'Ask again until the status is successful or failed.',
      parameters: [JOB],
      responses: { 200: body('The status.', ref('statusInfo')) },
    }),
    delete: operation('Jobs', {
      operationId: 'dismiss',
      summary: 'Stop and remove a job',
      description: 'Stops the job if it has not ended, and removes its results. Afterwards the job is unknown.',
      parameters: [JOB],
      responses: { 200: body('Its last status.', ref('statusInfo')) },
    }),
  },
  '/jobs/{jobId}/results': {
    get: operation('Jobs', {
      operationId: 'getResult',
      summary: "Get a job's results",
      description:
        'The results have the form that the request asked for. A job that has not ended gives status 404, and one that has failed gives its error.',
      parameters: [
        JOB,
        query('outputs', listOf(text()), 'Only these outputs, as a JSON object. This is from a draft.'),
      ],
      responses: RESULTS,
    }),
  },
  '/jobs/{jobId}/log': {
    get: operation('Records of a job', {
      operationId: 'getLog',
      summary: "Read a job's log",
      description: 'Gives the last 64 KiB that the program wrote to stderr, also while it runs.',
      parameters: [JOB],
      responses: { 200: body('The log.', text(), 'text/plain') },
    }),
  },
  '/jobs/{jobId}/request': {
    get: operation('Records of a job', {
      operationId: 'getRequest',
      summary: "Get a job's request",
      description:
        "You can post it again to repeat the job. It is kept if its data was 1 MiB or less. Secret inputs and references' headers are left out.",
      parameters: [JOB],
      responses: { 200: body('The request.', ref('execute')) },
    }),
  },
  '/jobs/{jobId}/provenance': {
    get: operation('Records of a job', {
      operationId: 'getProvenance',
      summary: 'See what made a result',
      description: "Gives the image's id, the program's arguments, the SHA-256 of each input, and the job's times.",
      parameters: [JOB],
      responses: { 200: body('The record.', anyObject()) },
    }),
  },
  '/': {
    get: operation('The server', {
      operationId: 'getLandingPage',
      summary: 'Get the landing page',
      description: 'This is the address to give to a client of OGC API - Processes. It links to everything else.',
      responses: {
        200: body(
          'The landing page.',
          record(['links'], { title: text("The server's name."), description: text('What it is for.'), links: LINKS }),
        ),
      },
    }),
  },
  '/api': {
    get: operation('The server', {
      operationId: 'getApi',
      summary: 'Get the OpenAPI document',
      description: 'Describes these operations in OpenAPI 3.0, from which tools can generate a client.',
      responses: { 200: body('The document.', anyObject(), OPENAPI_TYPE) },
    }),
  },
  '/conformance': {
    get: operation('The server', {
      operationId: 'getConformanceClasses',
      summary: 'List the supported parts of the standard',
      description: 'The standard calls these parts conformance classes.',
      responses: {
        200: body('The classes.', record(['conformsTo'], { conformsTo: listOf(text(), 'The URI of each class.') })),
      },
    }),
  },
};
