import type { Definition } from '../../process/definition.js';
import type { Package, Process } from '../model.js';

/** Who wrote a package: a caller over the API, the operator, or the user of `dockwps cwl`, whose inputs are trusted too. */
export type Author = 'caller' | 'operator' | 'user';

export interface CwlDefinition extends Definition {
  implementation: {
    kind: 'cwl';
    package: Package;
    author: Author;
    /** Set for a job that runs a part of the package, whose values come and go as they are in CWL. */
    part?: { steps: string[]; process: Process; jobsAtOnce?: number };
    /** How many workflows wait for the job. */
    depth?: number;
    /** Two definitions are the same if their JSON is. */
    toJSON(): string;
  };
}

export function isCwl(definition: Definition): definition is CwlDefinition {
  return definition.implementation.kind === 'cwl';
}
