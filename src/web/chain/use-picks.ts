import { useEffect, useRef } from 'preact/hooks';
import { getResults } from '../api/client.js';
import { faultOf } from '../api/http.js';
import type { Fault, Process } from '../api/types.js';
import { type Entry, mapValues } from '../form/draft.js';
import type { FormState } from '../form/use-form.js';
import { toOutput } from '../results/output.js';
import { entryOf } from './fit.js';
import { keepPicks, keptPicks, type Picked } from './kept.js';

async function load(
  { input, source }: Picked,
  process: Process,
): Promise<{ input: string; entry?: Entry; fault?: Fault }> {
  const parameter = process.inputs[input];
  if (!parameter) return { input };
  try {
    const value = (await getResults(source.jobId))[source.output];
    const entry = entryOf(toOutput(value, source.jobId, parameter['x-dockwps'].type), parameter);
    return { input, entry: { ...entry, source } };
  } catch (error) {
    const detail = `The result of ${source.processLabel} could not be read. ${faultOf(error).detail}`;
    return { input, fault: { locator: input, detail } };
  }
}

/** Fills the form with the results that were picked for it, each time that `visit` changes. */
export function usePicks(process: Process, form: FormState, visit?: string): void {
  const filled = useRef<string | undefined>(undefined);
  useEffect(() => {
    let isCurrent = true;
    filled.current = undefined;
    if (!visit) return;
    void Promise.all(keptPicks(process.id).map((picked) => load(picked, process))).then((loaded) => {
      if (!isCurrent) return;
      filled.current = visit;
      form.fill(undefined, (entries) =>
        mapValues(entries, (defaults, id) => {
          const picked = loaded.flatMap(({ input, entry }) => (input === id && entry) || []);
          return picked.length ? picked : defaults;
        }),
      );
      form.clearErrors();
      for (const { fault } of loaded) if (fault) form.showFault(fault);
      scrollTo(0, 0);
    });
    return () => {
      isCurrent = false;
    };
  }, [visit]);

  // A result that the user has cleared or edited must not come back with the next one.
  useEffect(() => {
    if (!visit || filled.current !== visit) return;
    const left = Object.entries(form.draft.entries).flatMap(([input, all]) =>
      all.flatMap(({ source }) => (source ? { input, source } : [])),
    );
    keepPicks(process.id, left);
  }, [form.draft]);
}
