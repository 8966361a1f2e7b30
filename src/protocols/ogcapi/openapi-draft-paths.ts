import {
  body,
  error,
  inPath,
  JOB,
  jsonRequest,
  operation,
  PREFER,
  PROCESS,
  query,
  RESULTS,
} from './openapi-operation.js';
import { anyObject, ref, text } from './openapi-schemas.js';
import type { ApiBody, ApiDefinition } from './openapi-types.js';
import { PROV_TYPE } from './wire.js';

const HELD = inPath('jobId', 'HELD', 'The jobID of a held job.');
const OUTPUT = inPath('outputID', 'text', "The identifier of one of the job's outputs.");
const LOCKED = { 423: error('The job has been started already.') };
const UNREADABLE = {
  400: error('The request is wrong: an input may be missing or invalid.'),
  415: error('The body is not application/json.'),
  422: error('The header Content-Schema names another schema than that of an execution.'),
};
const OUTPUT_BYTES: Record<string, ApiBody> = {
  200: body("The output's bytes.", {}, '*/*'),
  206: body('The part of them that the header Range asks for.', {}, '*/*'),
  400: error('The process has no such output.'),
};
const DEFINITION = { 200: body("The request. Its entity is the process's URL too.", ref('jobRequest')) };

/** What is newer than version 1.0 of Part 1, and is always on. */
export const DRAFT_PATHS: ApiDefinition['paths'] = {
  '/processes/{processID}/execution': {
    get: operation('Processes', {
      operationId: 'executeByQuery',
      summary: 'Run a process from a URL',
      description:
        'The inputs are in the query, which may not be empty. One output comes as its bytes, and several come as a JSON object. This follows the draft of version 2.0.',
      parameters: [
        PROCESS,
        {
          ...query(
            'parameters',
            anyObject(),
            'INPUT=VALUE for each input, or INPUT[href]=URL. Add INPUT[mediaType], INPUT[encoding] or INPUT[crs] where needed. OUTPUT[include]=true chooses an output, and OUTPUT[mediaType] its format.',
          ),
          explode: true,
          example: { text: 'Hello' },
        },
        query('response[f]', text(), 'The media type of the answer.'),
        query('response[prefer]', text(), 'Stands for the header Prefer.'),
      ],
      responses: {
        ...RESULTS,
        200: body('The results.', {}, '*/*'),
        201: body('You asked for respond-async, and the job was accepted.', ref('statusInfo')),
        400: error('A parameter is unknown, or an input is missing or invalid.'),
      },
    }),
  },
  '/jobs': {
    post: operation('Held jobs', {
      operationId: 'createJob',
      summary: 'Create a job',
      description: 'A held job is checked and stored, and runs only when you start it. Any other job runs at once.',
      parameters: [
        {
          ...PREFER,
          description: `With status="created", the job is held. ${PREFER.description}`,
          example: 'status="created"',
        },
      ],
      requestBody: jsonRequest('The process and its inputs.', ref('jobRequest'), {
        process: 'echo',
        inputs: { text: 'Hello' },
        response: 'document',
      }),
      responses: {
        ...RESULTS,
        201: body(
          'The job is held, or was accepted. The header Location has the URL of its status.',
          ref('statusInfo'),
        ),
        ...UNREADABLE,
      },
    }),
  },
  '/jobs/{jobId}': {
    patch: operation('Held jobs', {
      operationId: 'changeJob',
      summary: 'Change a held job',
      description: 'Each member that you give replaces the stored one as a whole, so inputs must have all the inputs.',
      parameters: [HELD],
      requestBody: jsonRequest('The members to replace.', ref('jobRequest'), { inputs: { text: 'Goodbye' } }),
      responses: { 200: body('Its status.', ref('statusInfo')), ...UNREADABLE, ...LOCKED },
    }),
  },
  '/jobs/{jobId}/results': {
    post: operation('Held jobs', {
      operationId: 'startJob',
      summary: 'Start a held job',
      description: 'The job joins the queue. Follow it like any other.',
      parameters: [HELD],
      responses: { 200: body('Its status.', ref('statusInfo')), ...LOCKED },
    }),
  },
  '/jobs/{jobId}/results/{outputID}': {
    get: operation('Jobs', {
      operationId: 'getOutput',
      summary: 'Get one output',
      description: 'An output that the job did not produce gives status 404. This follows the draft of version 2.0.',
      parameters: [JOB, OUTPUT],
      responses: OUTPUT_BYTES,
    }),
  },
  '/jobs/{jobId}/results/{outputID}/0': {
    get: operation('Jobs', {
      operationId: 'getOutputValue',
      summary: "Get an output's first value",
      description: 'Every output has one value, so this is the same as the output.',
      parameters: [JOB, OUTPUT],
      responses: OUTPUT_BYTES,
    }),
  },
  '/jobs/{jobId}/steps': {
    get: operation('Jobs', {
      operationId: 'getSteps',
      summary: "List a workflow's steps",
      description: 'Gives the status of each step, and the data that passes between them.',
      parameters: [JOB],
      responses: { 200: body('The steps.', ref('steps')) },
    }),
  },
  '/jobs/{jobId}/definition': {
    get: operation('Records of a job', {
      operationId: 'getDefinition',
      summary: "Get a job's request with its process",
      description: 'You can post it to /jobs. It has the same limits as the request. This follows the draft of Part 4.',
      parameters: [JOB],
      responses: DEFINITION,
    }),
  },
  '/jobs/{jobId}/inputs': {
    get: operation('Records of a job', {
      operationId: 'getInputs',
      summary: 'Get the same under its older name',
      description: 'Earlier drafts of Part 4 had this name for /definition.',
      parameters: [JOB],
      responses: DEFINITION,
    }),
  },
  '/jobs/{jobId}/prov': {
    get: operation('Records of a job', {
      operationId: 'getProv',
      summary: 'Get the provenance as PROV-JSON',
      description:
        'Describes a successful job and its steps, with their inputs and outputs. This follows the draft of Part 5.',
      parameters: [JOB],
      responses: {
        200: body('The document.', anyObject(), PROV_TYPE),
        406: error('The header Accept asks for another format.'),
      },
    }),
  },
};
