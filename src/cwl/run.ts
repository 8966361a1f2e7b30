import type { Execution } from '../execution/context.js';
import type { RunSecrets } from '../execution/secrets/run-secrets.js';
import type { Evaluator } from './expressions/evaluator.js';
import type { Ontologies } from './files/ontologies.js';
import type { Holder } from './files/parcel.js';

/** What one job of a CWL process works with. */
export interface Run extends Holder {
  execution: Execution;
  evaluator: Evaluator;
  ontologies: Ontologies;
  /** Takes the secrets out of what a program prints. */
  redaction?: RunSecrets;
  /** Whether the document and its inputs are the user's own, so that any location may name a local file. */
  isUsersOwn: boolean;
}
