import { defineInternal } from '../execution/builtins.js';
import type { ProcessValue } from '../execution/request.js';
import type { Definition } from '../process/definition.js';

/** A workflow that is written as nested processes. */
export interface ChainDefinition extends Definition {
  implementation: {
    kind: 'chain';
    /** The processes whose outputs no other takes, with all that is nested in them. */
    roots: ProcessValue[];
    /** The titles of all processes that it runs, itself or through other workflows. */
    uses: string[];
    /** With those of the workflows that it runs. */
    stepCount: number;
    depth: number;
  };
}

export function isChain(definition: Definition): definition is ChainDefinition {
  return definition.implementation.kind === 'chain';
}

/** A crash costs a workflow nothing, since each step has its own retries. */
export const CHAIN_KEYS = { isParent: true, retries: 20 } as const;

/** All workflows wait in its queue. No definition can have a title like these two. */
export const WORKFLOWS = defineInternal({ title: '(workflow)', ...CHAIN_KEYS, input: [], output: [] }, 'builtin');

/** A step on another server. It only waits, so like a parent it holds no slot. */
export const REMOTE_STEP = defineInternal(
  {
    title: '(remote)',
    isParent: true,
    input: [
      { title: 'call', type: 'file' },
      { title: 'value', type: 'file', optional: true, maxOccurs: Number.POSITIVE_INFINITY },
    ],
    output: [],
  },
  'remote',
);
