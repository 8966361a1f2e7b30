import type { Scratch } from '../blob/scratch.js';
import { quote, ServiceError } from '../common/errors.js';
import type { Progress } from '../execution/context.js';
import type { Catalogue } from '../process/catalogue.js';
import type { Definition } from '../process/definition.js';

/** How a caller's jobs share the slots with those of others. */
export interface Fairness {
  /** Callers with different keys take turns in the queue. */
  key: string;
  /** How many of its jobs may run at once. */
  concurrency?: number;
}

/** Who is calling. */
export interface Client extends Fairness {
  /** A token's name. A job without an owner is open to whoever knows its id. */
  owner?: string;
  /** The processes that it may see and run. Absent: all. */
  processes?: string[];
  /** Whether its token lets it deploy processes. */
  mayDeploy?: boolean;
  /** The server's address as it knows it, if it has come over HTTP. */
  baseUrl?(): string;
}

/** A client that waits for its job. */
export interface Caller {
  client: Client;
  /** The job's outputs last as long as this. */
  scratch: Scratch;
  /** Fires if the caller goes away before it has its answer. */
  signal: AbortSignal;
  /** For a caller in this process, which reads the outputs themselves and so needs no URLs. */
  direct?: { onProgress?(progress: Progress): void; onLog?(chunk: Buffer): void };
}

/** The client as whom a job, and so each of its children, runs. */
export function clientOf({
  fairness,
  owner,
  processes,
}: { fairness: Fairness } & Pick<Client, 'owner' | 'processes'>): Client {
  return { ...fairness, owner, processes };
}

export function mayUse(client: Client, definition: Pick<Definition, 'title' | 'aliases' | 'usableWith'>): boolean {
  const [{ processes }, { title, aliases, usableWith }] = [client, definition];
  if (usableWith && (usableWith === 'any' || mayUse(client, usableWith))) return true;
  return !processes || [title, ...aliases].some((name) => processes.includes(name));
}

export function findFor(client: Client, catalogue: Pick<Catalogue, 'find'>, identifier: string): Definition {
  const definition = catalogue.find(identifier);
  if (mayUse(client, definition)) return definition;
  throw new ServiceError('forbidden', `This token may not use the process ${quote(identifier)}.`, identifier);
}
