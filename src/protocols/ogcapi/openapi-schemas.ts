import type { ApiSchema } from './openapi-types.js';

type Fields = Record<string, ApiSchema>;

export const text = (description?: string): ApiSchema => ({ type: 'string', description });
export const integer = (description?: string): ApiSchema => ({ type: 'integer', description });
export const ref = (name: string): ApiSchema => ({ $ref: `#/components/schemas/${name}` });
export const listOf = (items: ApiSchema, description?: string): ApiSchema => ({ type: 'array', description, items });
export const anyObject = (description?: string): ApiSchema => mapOf(true, description);

export function record(required: string[], properties: Fields, description?: string): ApiSchema {
  return { type: 'object', description, ...(required.length && { required }), properties };
}

function mapOf(values: ApiSchema | true, description?: string): ApiSchema {
  return { type: 'object', description, additionalProperties: values };
}

const time = (description: string): ApiSchema => ({ ...text(description), format: 'date-time' });
const choice = (values: string[], description?: string): ApiSchema => ({ ...text(description), enum: values });

export const STATUS = choice(['created', 'accepted', 'running', 'successful', 'failed', 'dismissed']);
export const LINKS = listOf(ref('link'), 'Where to go from here.');
const MESSAGES = listOf(text(), 'Warnings, such as what a conversion could not keep.');

const PARAMETER: Fields = {
  title: text('The name to show to people.'),
  description: text('What it means.'),
  schema: anyObject('The JSON Schema of one value, with any default, range and formats.'),
  'x-dockwps': anyObject(
    "The definition's own type, unit, formats and list of defaults, and whether it is a secret or takes STAC.",
  ),
};

const FORMAT: Fields = {
  mediaType: text('The format, such as application/geo+json.'),
  encoding: text('base64 for bytes that are not text.'),
  schema: text('The URL of a schema, where several formats share a media type.'),
};

const EXECUTE: Fields = {
  inputs: mapOf(ref('value'), "The values, by the inputs' identifiers."),
  outputs: mapOf(
    record([], {
      format: record([], FORMAT, "One of the formats in the output's description."),
      transmissionMode: choice(['value', 'reference'], 'Whether you get the data itself, or a link to it.'),
    }),
    'The outputs that you want, by identifier. Leave this out to get all of them.',
  ),
  response: {
    ...choice(['raw', 'document'], 'raw gives the bytes of the outputs, and document gives one JSON object.'),
    default: 'raw',
  },
  subscriber: record(
    [],
    {
      successUri: text('Gets the results when the job succeeds.'),
      inProgressUri: text("Gets the job's status when it starts."),
      failedUri: text('Gets the error when the job fails.'),
    },
    'URLs to which the server posts, so that you need not ask for the status.',
  ),
};

export const SCHEMAS: Fields = {
  process: record(
    ['id', 'version'],
    {
      id: text('The identifier to use in paths.'),
      version: text("The version of the process's definition."),
      title: text('The name to show to people.'),
      description: text('What the process does.'),
      keywords: listOf(text(), 'Words to find it by.'),
      jobControlOptions: listOf(text(), 'The ways in which it can be run and stopped.'),
      outputTransmission: listOf(text(), 'The ways in which its outputs can be sent.'),
      mutable: { type: 'boolean', description: 'Whether it was deployed over the API, and so can be replaced.' },
      deploymentProfile: text('The kind of application package that it was deployed as.'),
      warnings: listOf(text(), 'In the answer to a deployment: what was doubtful, or was lowered to a limit.'),
      unavailable: text('Why it cannot be run at present. Absent if it can.'),
      inputs: mapOf(
        record([], {
          ...PARAMETER,
          minOccurs: integer('1 if you must give the input, and otherwise 0.'),
          maxOccurs: integer('How many values it takes.'),
        }),
        'The inputs, by identifier.',
      ),
      outputs: mapOf(record([], PARAMETER), 'The outputs, by identifier.'),
      examples: mapOf(ref('execute'), 'Requests that you can post as they are, by name.'),
      links: LINKS,
    },
    'A program that the server can run. In a list of processes, it has no inputs, outputs or examples.',
  ),
  execute: record([], EXECUTE, 'A request to run a process.'),
  jobRequest: record(
    [],
    {
      process: text("The id or URL of one of this server's processes. A new job needs it."),
      status: choice(['created', 'create', 'accepted'], 'With created or create, a new job is held.'),
      ...EXECUTE,
    },
    'A request that names its process.',
  ),
  value: {
    description: "The value of an input or an output. The process's description says which form fits.",
    anyOf: [
      { ...text('Text, a date or a time. For an input, null counts as leaving it out.'), nullable: true },
      { type: 'number' },
      { type: 'boolean' },
      record(
        ['value'],
        {
          value: { description: 'The data, as text, base64 or JSON.' },
          ...FORMAT,
          fileName: text("The file's name, for an input that uses it."),
        },
        'A file inside the JSON.',
      ),
      record(
        ['href'],
        {
          href: text('The URL of the data.'),
          type: text('Its media type.'),
          headers: mapOf(text(), 'Headers for the server to send when it fetches an input.'),
        },
        'A file at a URL.',
      ),
      record(
        ['bbox'],
        {
          bbox: listOf({ type: 'number' }, 'The lower corner and then the upper: by default west, south, east, north.'),
          crs: text('The coordinate system. The default is CRS84: longitude and latitude.'),
        },
        'A bounding box.',
      ),
      record(
        ['process'],
        {
          process: text('The id of a process, or its URL on this or another server.'),
          inputs: anyObject('Its inputs, in any of these forms.'),
          outputs: anyObject('The one output that is the value. The default is its first.'),
        },
        'For an input: a nested process, which is run first. This is from the draft of Part 3.',
      ),
      record(
        ['collection'],
        {
          collection: text('The URL of a collection of OGC API - Features.'),
          bbox: listOf({ type: 'number' }, 'Only the features in this box.'),
          bboxCrs: text("The box's coordinate system."),
          datetime: text('Only the features at this time, or between two times around "/".'),
          limit: integer('Is passed on to that service.'),
          crs: text('The coordinate system in which to fetch them.'),
          filter: text('A filter for that service to apply.'),
          filterLang: text("The filter's language."),
          filterCrs: text("The filter's coordinate system."),
        },
        'For an input: features that the server fetches, page by page. This is from the draft of Part 3.',
      ),
      anyObject('JSON or GeoJSON, as it is.'),
      listOf({}, 'Several values of these forms.'),
    ],
  },
  results: mapOf(ref('value'), "A job's outputs, by identifier."),
  statusInfo: record(
    ['type', 'jobID', 'status'],
    {
      type: text('Always "process".'),
      processID: text('The process that the job runs.'),
      jobID: text('The identifier to use in paths.'),
      id: text("The same as jobID. Only a held job and the answers of Part 4's routes have it."),
      processingEntityType: text('Always "ogc-api-processes", and present where id is.'),
      status: {
        ...STATUS,
        description: 'A created job is held until you start it. An accepted job is waiting for its turn.',
      },
      progress: integer('The percentage that is done, if it is known.'),
      message: text('What the job is doing, or why it failed.'),
      messages: MESSAGES,
      fault: ref('exception'),
      created: time('When the server accepted the job.'),
      started: time('When it began to run.'),
      finished: time('When it ended.'),
      updated: time('When its status last changed.'),
      expires: time('When the job and its results will be removed.'),
      links: LINKS,
    },
    'The state of a job, which is one run of a process. A failed job has its error in fault.',
  ),
  steps: record(
    ['steps', 'edges'],
    {
      steps: listOf(
        record(['id', 'status'], {
          id: text("The step's name in its workflow."),
          title: text('The name to show to people.'),
          processID: text("Its process's id, or the URL of another server's process."),
          isPart: { type: 'boolean', description: 'It runs a part of the CWL package that processID names.' },
          status: text("Its job's status, or that of all its jobs. Without one, it is waiting, skipped or successful."),
          scatter: record(
            ['total', 'counts', 'jobs'],
            {
              total: integer('The number of values that it runs on.'),
              counts: {
                type: 'object',
                additionalProperties: { type: 'integer' },
                description: 'How many of them have each status.',
              },
              jobs: listOf(
                record(['index', 'jobID', 'status'], {
                  index: integer("The value's place, from 0."),
                  jobID: text('Its job.'),
                  status: text("That job's status."),
                }),
                'At most 20 of its jobs, the failed ones first.',
              ),
            },
            'In place of jobID, for a step that has a job for each of several values.',
          ),
          jobID: text("Its job, if it has one. The step then has the other members of a job's status too."),
        }),
        'The steps, each after those that it needs.',
      ),
      edges: listOf(
        record(['from', 'to', 'input'], {
          from: text('The step that makes the data.'),
          output: text('Its output.'),
          to: text('The step that takes the data.'),
          input: text('Its input.'),
        }),
        'The data that passes between them.',
      ),
      links: LINKS,
    },
    "A workflow's graph.",
  ),
  exception: record(
    ['type'],
    {
      type: text('A URI that names the kind of error.'),
      title: text('The kind of error, in a few words.'),
      status: integer('The HTTP status.'),
      detail: text("What went wrong. If the program failed, this quotes the program's own error."),
      locator: text('The input or parameter that caused the error.'),
      messages: MESSAGES,
    },
    'An error.',
  ),
  link: record(
    ['href', 'rel'],
    {
      href: text('The URL.'),
      rel: text('What it leads to, such as self or next.'),
      type: text('The media type of what is there.'),
      title: text('The name to show to people.'),
    },
    'A link to another part of the API.',
  ),
};
