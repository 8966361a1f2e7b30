import { MemoryBlob } from '../blob/blob.js';
import { inline, type RequestedInput } from '../execution/request.js';
import type { Process } from './model.js';

/** The inputs of a process that it, or a step that gets them as they are, calls secret. */
export function secretInputsOf(process: Process): Set<string> {
  const handedOn = (process.kind === 'Workflow' ? process.steps : []).flatMap((step) => {
    const secrets = secretInputsOf(step.run);
    return step.in
      .filter(({ id }) => secrets.has(id))
      .flatMap(({ sources }) => sources.filter((source) => source.step === undefined));
  });
  return new Set([...(process.requirements.Secrets?.inputs ?? []), ...handedOn.map(({ name }) => name)]);
}

/** A job's secret values. In what is stored of a step, a mark stands for each, and the step gets them as secret inputs. */
export class Secrets {
  /** With the title of each one's input. */
  constructor(readonly values: [title: string, value: string][]) {}

  /** Only strings are looked at, and a mark is a NUL and a number, which no text of a secret can match in turn. */
  readonly conceal = (json: string): string => {
    if (this.values.length === 0) return json;
    const texts = this.values.map(([, value]) => value);
    const longestFirst = texts.filter(Boolean).sort((a, b) => b.length - a.length);
    const pattern = new RegExp(
      [...longestFirst.map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')), '\0'].join('|'),
      'g',
    );
    return inStrings(json, (text) =>
      text.replace(pattern, (found) => `\0${found === '\0' ? '' : texts.indexOf(found)};`),
    );
  };

  readonly reveal = (json: string): string =>
    this.values.length === 0
      ? json
      : inStrings(json, (text) =>
          text.replace(/\0(\d*);/g, (_, index: string) => (index ? (this.values[Number(index)]?.[1] ?? '') : '\0')),
        );

  asInputs(): RequestedInput[] {
    return this.values.map(([id, value]) => ({ id, value: inline('literal', new MemoryBlob(value)) }));
  }
}

function inStrings(json: string, change: (text: string) => string): string {
  return json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"/g, (written) => JSON.stringify(change(JSON.parse(written))));
}
