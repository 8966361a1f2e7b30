import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { faultOf } from '../api/http.js';
import type { Process } from '../api/types.js';
import type { PickedFile } from '../files/picked.js';
import { packFiles } from '../files/upload.js';
import { filledEntries } from '../form/draft.js';
import type { FormState } from '../form/use-form.js';
import { type Choice, choiceProblem, packageXml, takesPackage, typeOfFiles } from './package.js';

const NOTHING: Choice = { files: [], datasetType: 'structure', methods: [] };

export interface ComposerState {
  /** Whether the form shows files and methods, in place of the package's own inputs. */
  isOn: boolean;
  choice: Choice;
  isPacking: boolean;
  problem?: string;
  setOn(isOn: boolean): void;
  choose(change: Partial<Choice>): void;
  changeFiles(change: (files: PickedFile[]) => PickedFile[] | Promise<PickedFile[]>): void;
  /** Shows what is missing, and tells whether the comparison can run. */
  check(): boolean;
}

/** Writes the inputs `package` and `archive` from the user's choice, so that they run and show as any others do. */
export function useComposer(process: Process, form: FormState): ComposerState {
  const [isOn, setOn] = useState(takesPackage(process));
  const [choice, setChoice] = useState(NOTHING);
  const [pending, setPending] = useState(0);
  const [problem, setProblem] = useState<string>();
  const latest = useRef(choice);
  const queue = useRef(Promise.resolve());

  // An example or an earlier job brings its own package.
  useLayoutEffect(() => {
    latest.current = NOTHING;
    setChoice(NOTHING);
    setProblem(undefined);
    const isFilled = ['package', 'archive', 'file'].some((id) => filledEntries(form.draft, id).length > 0);
    setOn(takesPackage(process) && !isFilled);
  }, [form.fills]);

  const choose = (change: Partial<Choice>): void => {
    const next = { ...latest.current, ...change };
    latest.current = next;
    setChoice(next);
    setProblem(undefined);
    form.setEntries('package', () => [{ kind: 'text', text: packageXml(next) }]);
  };
  const changeFiles: ComposerState['changeFiles'] = (change) => {
    setPending((old) => old + 1);
    // One after the other, so that a slow drop does not undo the next.
    queue.current = queue.current
      .then(async () => {
        const old = latest.current.files;
        const files = await change(old);
        const archive = await packFiles('items.zip', files);
        form.setEntries('archive', () => [files.length ? archive : { kind: 'file', base64: '' }]);
        const guess = old.length ? undefined : typeOfFiles(files);
        choose({ files, datasetType: guess ?? latest.current.datasetType });
      })
      .catch((error: unknown) => setProblem(faultOf(error).detail))
      .finally(() => setPending((old) => old - 1));
  };

  return {
    isOn,
    choice,
    isPacking: pending > 0,
    problem,
    choose,
    changeFiles,
    setOn(next) {
      setOn(next);
      // What runs must be what is shown, even if the package was edited in between.
      if (!next || isOn) return;
      form.setEntries('file', () => [{ kind: 'file', base64: '' }]);
      changeFiles((files) => files);
    },
    check() {
      const found = !isOn ? undefined : pending ? 'The files are still being read.' : choiceProblem(choice);
      setProblem(found);
      return !found;
    },
  };
}
