import { useState } from 'preact/hooks';
import { type Execution, type Fault, type Format, type Process, secretIds } from '../api/types.js';
import { checkDraft } from './check.js';
import { type Draft, type Entry, isBlank, toDraft } from './draft.js';
import { toExecution } from './execution.js';

export interface FormState {
  /** Holds no secret's value, so it may be shown anywhere. */
  draft: Draft;
  errors: Map<string, string>;
  /** Counts the times that the whole form was filled in or reset. */
  fills: number;
  /** Counts the times that an error should take the focus. */
  alerts: number;
  entriesOf(id: string): Entry[];
  /** The secret inputs that have a value. */
  givenSecrets: string[];
  /** The request to send, secrets included. */
  execution(): Execution;
  /** `amend` may change what the request gives. */
  fill(execution?: Execution, amend?: (entries: Draft['entries']) => Draft['entries']): void;
  clearErrors(): void;
  setEntries(id: string, change: (entries: Entry[]) => Entry[]): void;
  setFormat(id: string, format?: Format): void;
  /** Shows the form's errors, and tells whether it is free of them. */
  check(): boolean;
  /** Shows a fault at the input that it names, and tells whether there is one. */
  showFault(fault: Fault): boolean;
  askForSecrets(): void;
  focusError(): void;
}

export function useForm(process: Process): FormState {
  const [draft, setDraft] = useState(() => toDraft(process));
  const [secrets, setSecrets] = useState<Draft['entries']>({});
  const [errors, setErrors] = useState(new Map<string, string>());
  const [fills, setFills] = useState(0);
  const [alerts, setAlerts] = useState(0);
  const whole: Draft = { ...draft, entries: { ...draft.entries, ...secrets } };
  const focusError = (): void => setAlerts((old) => old + 1);
  return {
    draft,
    errors,
    fills,
    alerts,
    focusError,
    entriesOf: (id) => whole.entries[id] ?? [],
    givenSecrets: Object.keys(secrets).filter((id) => !secrets[id]?.every(isBlank)),
    execution: () => toExecution(process, whole),
    fill(execution, amend = (entries) => entries) {
      const filled = toDraft(process, execution);
      setDraft({ ...filled, entries: amend(filled.entries) });
      setSecrets({});
      setFills((old) => old + 1);
    },
    clearErrors: () => setErrors(new Map()),
    setEntries(id, change) {
      if (secretIds(process).includes(id)) setSecrets((old) => ({ ...old, [id]: change(whole.entries[id] ?? []) }));
      else setDraft((old) => ({ ...old, entries: { ...old.entries, [id]: change(old.entries[id] ?? []) } }));
      setErrors((old) => new Map([...old].filter(([other]) => other !== id)));
    },
    setFormat(id, format) {
      setDraft((old) => ({ ...old, formats: { ...old.formats, [id]: format } }));
    },
    check() {
      const found = checkDraft(process, whole);
      setErrors(found);
      return found.size === 0;
    },
    showFault({ locator = '', detail }) {
      const isInput = Object.hasOwn(process.inputs, locator);
      if (isInput) setErrors((old) => new Map([...old, [locator, detail]]));
      return isInput;
    },
    askForSecrets() {
      setErrors(new Map(secretIds(process).map((id) => [id, 'Secrets are not kept. Enter it again, then press Run.'])));
      focusError();
    },
  };
}
