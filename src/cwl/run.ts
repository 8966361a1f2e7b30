import type { Execution } from '../execution/context.js';
import type { RunSecrets } from '../execution/secrets/run-secrets.js';
import type { Evaluator } from './expressions/evaluator.js';
import type { Ontologies } from './files/ontologies.js';
import type { FileStore } from './files/store.js';
import type { Secrets } from './secrets.js';

/** What one job of a CWL process works with. */
export interface Run {
  execution: Execution;
  store: FileStore;
  evaluator: Evaluator;
  ontologies: Ontologies;
  secrets: Secrets;
  /** Takes them out of what a program prints. */
  redaction?: RunSecrets;
  /** Whether the document and its inputs are the user's own, so that any location may name a local file. */
  isUsersOwn: boolean;
}
