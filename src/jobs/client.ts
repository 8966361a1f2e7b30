import { quote, ServiceError } from '../common/errors.js';
import type { Catalogue } from '../process/catalogue.js';
import type { Definition } from '../process/definition.js';

/** Who is calling. */
export interface Client {
  /** A token's name. A job without an owner is open to whoever knows its id. */
  owner?: string;
  /** Callers with different keys take turns in the queue. */
  key: string;
  /** The processes that it may see and run. Absent: all. */
  processes?: string[];
  /** How many of its jobs may run at once. */
  concurrency?: number;
}

export function mayUse({ processes }: Client, { title, aliases }: Pick<Definition, 'title' | 'aliases'>): boolean {
  return !processes || [title, ...aliases].some((name) => processes.includes(name));
}

export function findFor(client: Client, catalogue: Catalogue, identifier: string): Definition {
  const definition = catalogue.find(identifier);
  if (mayUse(client, definition)) return definition;
  throw new ServiceError('forbidden', `This token may not use the process ${quote(identifier)}.`, identifier);
}
