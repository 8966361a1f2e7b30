import type { CheckedRequest } from '../../execution/check-request.js';
import type { Implementer } from '../../execution/executor.js';
import type { CwlDefinition } from './definition.js';
import type { CwlImplementer, CwlServices } from './implementer.js';

/** Only what meets a CWL process spends the time to load the code for it. */
export function cwlImplementer(services: CwlServices): Implementer & { close(): Promise<void> } {
  let loading: Promise<CwlImplementer> | undefined;
  const loaded = (): Promise<CwlImplementer> => {
    loading ??= import('./implementer.js').then(({ CwlImplementer }) => new CwlImplementer(services));
    return loading;
  };
  return {
    run: async (request, execution) => (await loaded()).run(request as CheckedRequest<CwlDefinition>, execution),
    imageOf: async (definition: CwlDefinition) => (await loaded()).imageOf(definition),
    warnings: async (definition: CwlDefinition) => (await loaded()).warnings(definition),
    anticipate: async (definition: CwlDefinition) => (await loaded()).anticipate(definition),
    forget: (definition: CwlDefinition) => void loading?.then((implementer) => implementer.forget(definition)),
    close: async () => (await loading)?.close(),
  };
}
