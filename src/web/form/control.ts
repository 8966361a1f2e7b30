import type { Parameter } from '../api/types.js';
import type { Entry } from './draft.js';

/** What a field gives to the control of one of its values. */
export interface ControlProps<Own extends Entry = Entry> {
  parameter: Parameter;
  entry: Own;
  /** Several entries take this one's place when several files are dropped. */
  onChange(...entries: Entry[]): void;
  aria: { id: string; 'aria-label': string; 'aria-describedby': string; 'aria-invalid': boolean };
}
