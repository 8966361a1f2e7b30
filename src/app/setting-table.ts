import { availableParallelism } from 'node:os';
import { LOG_LEVELS } from '../common/log.js';
import { packagePath } from '../common/package-root.js';
import { SLURM_RUNNERS } from '../runtime/runtime.js';
import {
  duration,
  existingPath,
  flag,
  httpUrl,
  integer,
  type Kind,
  matching,
  namedPath,
  oneOf,
  path,
  size,
  text,
} from './setting-kinds.js';

export interface Setting<T> {
  kind: Kind<unknown>;
  help: string;
  /** As a user would write it. */
  preset: string[];
  /** Stands for a preset that depends on the machine. */
  presetInWords?: string;
  repeatable: boolean;
  /** Carries the value's type; never set. */
  type?: T;
}

function one<T>(kind: Kind<T>, preset: string, help: string): Setting<T> {
  return { kind, help, preset: [preset], repeatable: false };
}

function optional<T>(kind: Kind<T>, help: string): Setting<T | undefined> {
  return { kind, help, preset: [], repeatable: false };
}

function many<T>(kind: Kind<T>, help: string, ...preset: string[]): Setting<T[]> {
  return { kind, help, preset, repeatable: true };
}

export const SLURM_SETTINGS = {
  slurmFolder: optional(path, "folder for Slurm's jobs and images, which has the same path on every node"),
  slurmPartition: optional(text('NAME'), "Slurm partition (default: the cluster's)"),
  slurmAccount: optional(text('NAME'), "Slurm account (default: the user's)"),
  slurmOption: many(
    matching('OPTION', /^--\w/, 'a long option in one word, such as --qos=short'),
    'further option for sbatch',
  ),
  slurmRunner: one(
    oneOf('NAME', SLURM_RUNNERS),
    'apptainer',
    'what runs containers on the nodes: apptainer, podman, charliecloud or bubblewrap',
  ),
  slurmRunnerCommand: optional(text('WORDS'), 'how the nodes call that runner (default: by its usual name)'),
  slurmPoll: one(duration(), '5s', 'time between two calls of squeue'),
};

/** What every command that runs programs needs. */
export const EXECUTION_SETTINGS = {
  data: one(path, 'data', 'folder for jobs, results and downloaded schemas'),
  schemas: many(existingPath, 'folder with copies of XSDs, laid out as host/path'),
  dataset: many(namedPath, "folder of reference data, which a definition's mounts can name"),
  secrets: optional(existingPath, 'folder with a file for each secret that definitions name'),
  allowHost: many(text('HOST'), 'private host, host:port or address range that references and callbacks may reach'),
  allowBucket: many(
    matching('NAME', /^[\w.-]+$/, "a bucket's name, without s3:// or a folder"),
    "S3 bucket that references may name, which is read with the server's credentials",
  ),
  s3Endpoint: optional(httpUrl, "address of an S3 store other than Amazon's"),
  pull: one(
    oneOf('POLICY', ['missing', 'always', 'never']),
    'missing',
    'when images are pulled: missing, always or never',
  ),
  network: one(text('NAME'), 'bridge', 'Docker network of processes with "network": true'),
  timeout: one(duration(), '1h', 'time limit of one execution, unless its definition sets one'),
  containerMemory: one(size, '2g', 'memory limit of one container, unless its definition sets one'),
  containerPids: one(
    integer(2),
    '1024',
    'maximum number of processes and threads in one container, unless its definition sets one',
  ),
  containerDisk: one(size, '16g', 'how much one container may write to its disk'),
  launcher: one(
    oneOf('SOURCE', ['auto', 'image', 'off']),
    'auto',
    'where the launcher comes from: auto (the build, or else its image), image or off',
  ),
  largeFiles: one(
    oneOf('WAY', ['auto', 'stream']),
    'auto',
    'how large files reach containers: auto (through the data folder, if the engine shares it) or stream',
  ),
  compareLanes: {
    ...one(integer(1), String(availableParallelism()), 'how many batches of one comparison run at once'),
    presetInWords: 'the number of cores',
  },
  fetchTimeout: one(duration(), '60s', 'how long a server may stay silent while a reference is fetched from it'),
  maxInput: one(size, '4g', 'maximum size of one referenced or unzipped input'),
  maxOutput: one(size, '4g', 'maximum size of one output, unless its definition sets one'),
  maxDocument: one(size, '512m', 'maximum size of a document that is validated or converted'),
  maxDepth: one(integer(8), '256', 'maximum nesting depth of XML and JSON'),
  maxArgument: one(size, '128k', 'maximum size of one command-line argument'),
  maxValues: one(integer(1), '10000', 'maximum number of values in one request'),
  maxSteps: one(
    integer(1),
    '1000',
    'maximum number of steps in one workflow, with those of the workflows that it runs',
  ),
  maxNesting: one(
    integer(1),
    '32',
    'maximum depth of processes nested in a request, and of workflows that run workflows',
  ),
  maxFanOut: one(integer(1), '10000', 'maximum number of jobs that one step of a workflow starts or takes values from'),
  documentMemory: one(size, '4g', 'memory limit of the subprocess that validates or converts a document'),
  documentTimeout: one(duration(), '10m', 'time limit for validating or converting one document'),
  defaultImage: optional(text('IMAGE'), 'image for the CWL tools that name none'),
  imageAlias: many(
    matching('FROM=TO', /^[^=\s]+=[^=\s]+$/, "two images' names, as FROM=TO"),
    'image to run in place of one that a CWL document names',
  ),
  expressionMemory: one(size, '256m', 'memory limit of one JavaScript expression in CWL'),
  expressionTimeout: one(duration(), '20s', 'time limit of one JavaScript expression in CWL'),
  ...SLURM_SETTINGS,
  logLevel: optional(
    oneOf('LEVEL', LOG_LEVELS),
    'error, warn, info or debug (default: info for serve and worker, else error)',
  ),
  logFormat: one(oneOf('FORMAT', ['text', 'json']), 'text', 'form of the log lines: text or json'),
};

export const SERVER_SETTINGS = {
  processes: {
    ...many(existingPath, 'folder of definitions, or one definition', packagePath('process-configs')),
    presetInWords: 'the shipped ones',
  },
  image: many(text('IMAGE'), 'image to publish, which has its definition in a label'),
  shareSecret: many(text('NAME'), "secret that definitions in images' labels may use too"),
  reload: one(duration({ zero: true }), '1s', 'time between checks for changed definitions; 0 turns them off'),
  port: one(integer(0, 65_535), '8080', 'port to listen on; 0 takes a free one'),
  host: one(text('ADDRESS'), '127.0.0.1', 'address to listen on'),
  msgpack: many(text('PORT=PROCESS'), "port on which a process answers RaSC's MessagePack-RPC"),
  publicUrl: optional(httpUrl, "the server's address in links (default: the request's Host header)"),
  templates: optional(existingPath, "folder with the service's identification and contact XML"),
  identifierPrefix: optional(text('TEXT'), 'text put before every process title to make its published identifier'),
  builtins: one(flag, 'true', 'publish the built-in processes beside the definitions'),
  buildImages: one(flag, 'false', 'build the shipped images that are missing or out of date, while serving'),
  tileUrl: optional(text('URL'), "tiles for the console's maps, with {z}, {x} and {y} (default: a bundled outline)"),
  corsOrigin: many(text('ORIGIN'), 'origin of web pages that may call the server, or *; pages on localhost always may'),
  tokens: optional({ ...path, placeholder: 'FILE' }, 'file of API tokens; if it is given, every caller needs a token'),
  oidcIssuer: optional(
    httpUrl,
    'OpenID Connect issuer whose access tokens are accepted; if it is given, every caller needs a token',
  ),
  oidcAudience: optional(text('TEXT'), "audience that the issuer's tokens must name"),
  oidcDeployClaim: one(text('CLAIM=VALUE'), 'scope=deploy', "claim of the issuer's tokens that lets a caller deploy"),
  allowDeploy: one(flag, 'false', 'let callers deploy, replace and undeploy processes'),
  allowImage: many(text('PATTERN'), 'image that a deployed process may name, with * for any part of a name'),
  allowNetwork: one(flag, 'false', 'give a network to the tools of deployed CWL packages that ask for one'),
  trustProxy: many(text('ADDRESS'), 'proxy whose X-Forwarded headers are trusted: an address, a range or loopback'),
  concurrency: {
    ...one(
      integer(0),
      String(Math.max(4, 2 * availableParallelism())),
      "how many jobs run at once; 0 leaves all jobs to a cluster's workers",
    ),
    presetInWords: 'twice the cores, at least 4',
  },
  maxQueue: one(integer(0), '10000', 'how many jobs may wait in the queue'),
  maxParents: one(integer(1), '100', 'how many parent jobs, such as comparisons, run at once on this node'),
  maxReady: one(
    integer(0),
    '16',
    'maximum number of fresh containers kept ready for all processes together, and of processes started on a guess',
  ),
  cacheSize: one(size, '1g', 'maximum size of the result cache'),
  mapCache: one(size, '2g', 'maximum size of the results that are kept prepared as map layers'),
  maxRequest: one(size, '256m', 'maximum size of one request'),
  maxConnections: one(integer(1), '4096', 'how many connections may be open at once'),
  clientTimeout: one(duration(), '30s', "how long a client may take to send a request's headers, or pause in its body"),
  keepResults: one(duration({ mostDays: 36_500 }), '7d', 'how long a job and its results are kept after its end'),
  statusWait: one(
    duration({ zero: true }),
    '2s',
    'how long WPS 2.0 waits for a new job to end before it reports the status',
  ),
  engineWait: one(duration({ zero: true }), '20s', 'how long stored jobs wait for an engine that is down'),
  drainTime: one(duration({ zero: true }), '20s', 'how long running jobs may go on after SIGTERM'),
};

export const CLUSTER_SETTINGS = {
  database: optional(
    matching('URL', /^postgres(ql)?:\/\//, 'a URL that starts with postgres://'),
    "the cluster's PostgreSQL (default: none, and no cluster)",
  ),
  s3: optional(
    matching('URL', /^s3:\/\/[\w.-]+(\/|$)/, 's3://bucket or s3://bucket/folder'),
    "bucket for the cluster's large inputs and outputs (default: the shared --data folder)",
  ),
  label: many(text('NAME'), "label of this worker, which a definition's workerLabels can require"),
  name: optional(
    matching('NAME', /^[\w.-]{1,50}$/, 'a name of up to 50 letters, digits and "_.-"'),
    "this node's unique name, which stays the same across restarts (default: its host and process id)",
  ),
  localData: optional(path, "folder for a node's scratch files and cache (default: the temporary folder)"),
  lease: one(duration(), '30s', 'how long a worker may stay silent before its jobs go to another worker'),
  workerWait: one(duration(), '1h', 'how long a job waits while no worker can run it'),
  probePort: optional(integer(0, 65_535), "port for a worker's /healthz, /readyz and /metrics"),
};

export const SETTINGS = { ...SERVER_SETTINGS, ...CLUSTER_SETTINGS, ...EXECUTION_SETTINGS };

/** Older names, which keep working. */
export const FORMER_NAMES: Record<string, string> = {
  documentMemory: 'workerMemory',
  documentTimeout: 'workerTimeout',
};

export type Settings = {
  [Name in keyof typeof SETTINGS]: (typeof SETTINGS)[Name] extends Setting<infer T> ? T : never;
};
