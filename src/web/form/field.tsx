import type { VNode } from 'preact';
import { useId } from 'preact/hooks';
import { isComplex, isSecret, labelOf, type Parameter } from '../api/types.js';
import { SourceNote } from '../chain/source-note.js';
import { Identifier } from '../ui/identifier.js';
import { BoxControl } from './box-control.js';
import { rangeText } from './check.js';
import type { ControlProps } from './control.js';
import { DataControl } from './data-control.js';
import { blankEntry, type Entry } from './draft.js';
import { LiteralControl } from './literal-control.js';
import type { FormState } from './use-form.js';

function Control({ entry, ...rest }: ControlProps): VNode {
  if (entry.kind === 'box') return <BoxControl entry={entry} {...rest} />;
  if (entry.kind === 'text' && !isComplex(rest.parameter)) return <LiteralControl entry={entry} {...rest} />;
  return <DataControl entry={entry} {...rest} />;
}

/** Data from another job is shown only by where it came from. */
const isEditable = ({ kind, source, indirect }: Entry): boolean =>
  !indirect && (!source || kind === 'text' || kind === 'box');

export function Field({ id, parameter, form }: { id: string; parameter: Parameter; form: FormState }): VNode {
  const key = useId();
  const entries = form.entriesOf(id);
  const label = labelOf(id, parameter);
  const error = form.errors.get(id);
  const { minOccurs = 1, maxOccurs = 1, description, schema } = parameter;
  const { type, uom, stac, defaults } = parameter['x-dockwps'];
  const isOptional = minOccurs === 0 && schema.default === undefined && !defaults;
  const facts = [
    isSecret(parameter) ? `secret ${type}` : stac ? 'STAC or directory' : type,
    rangeText(parameter),
    uom,
    isOptional && 'optional',
  ].filter(Boolean);
  const most = maxOccurs === 'unbounded' ? Infinity : maxOccurs;
  // A value that was edited is no longer the result that it came from.
  const replace = (index: number, fresh: Entry[]): void =>
    form.setEntries(id, (old) =>
      old.toSpliced(index, 1, ...fresh.map((entry) => ({ ...entry, source: undefined }))).slice(0, most),
    );
  return (
    <div class="field" data-input={id}>
      <div class="field-head">
        <div>
          <label for={`${key}-0`}>{label}</label> <Identifier id={id} label={label} />
        </div>
        <span class="muted">{facts.join(' · ')}</span>
      </div>
      {entries.map((entry, index) => (
        <div class={entry.source || entry.indirect ? 'entry sourced' : 'entry'} key={index}>
          {(entry.source || entry.indirect) && (
            <SourceNote
              entry={entry}
              input={label}
              isInvalid={!!error}
              onClear={() => replace(index, [blankEntry(parameter)])}
            />
          )}
          {isEditable(entry) && (
            <Control
              parameter={parameter}
              entry={entry}
              onChange={(...fresh) => replace(index, fresh)}
              aria={{
                id: `${key}-${index}`,
                'aria-label': index ? `${label} ${index + 1}` : label,
                'aria-describedby': `${key}-notes`,
                'aria-invalid': !!error,
              }}
            />
          )}
          {entries.length > 1 && (
            <button
              type="button"
              class="quiet"
              aria-label={`Remove value ${index + 1} of ${label}`}
              onClick={() => form.setEntries(id, (old) => old.toSpliced(index, 1))}
            >
              ×
            </button>
          )}
        </div>
      ))}
      <div id={`${key}-notes`}>
        {error && (
          <p class="field-error" role="alert">
            {error}
          </p>
        )}
        {description && <p class="hint">{description}</p>}
      </div>
      {entries.length < most && (
        <button
          type="button"
          class="small"
          onClick={() => form.setEntries(id, (old) => [...old, blankEntry(parameter)])}
        >
          Add a value
        </button>
      )}
    </div>
  );
}
