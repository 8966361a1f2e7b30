import { DataError, ServiceError } from '../../common/errors.js';
import { Semaphore } from '../../common/semaphore.js';
import { jsonOf, parseValue, shown, textOf } from '../json.js';
import type { Expression, Requirements } from '../model.js';
import type { Fields, Value } from '../values.js';
import type { Interpreter } from './interpreter.js';
import { keysOf, lookUp } from './references.js';
import { hasExpression, type Piece, piecesOf } from './scan.js';

/** Joined on the event loop. */
const LONGEST_TEXT = 64 * 1024 * 1024;

/** What an expression sees, and the requirements under which it stands. */
export interface Context {
  requirements: Requirements;
  inputs: Fields;
  runtime?: Fields;
}

/** A fault that shows only when a document runs. */
export function faultAt({ place }: { place: string }, message: string): ServiceError {
  return new ServiceError('programFailed', `${place}: ${message}${/[.!?]$/.test(message) ? '' : '.'}`);
}

/** Evaluates the expressions of one job. It uses one interpreter at a time, so that no job can take them all. */
export class Evaluator {
  private readonly turn = new Semaphore(1);

  constructor(
    private readonly interpreter: Interpreter,
    private readonly maxDepth: number,
    private readonly signal: AbortSignal,
  ) {}

  /** White space around a field's expressions is dropped. */
  async value(expression: Expression, context: Context, self: Value = null): Promise<Value> {
    const { written } = expression;
    if (typeof written !== 'string' || !hasExpression(written)) return written;
    const parts = await this.parts({ ...expression, written: written.trim() }, context, self);
    return parts.length === 1 ? (parts[0] as Value) : this.joined(expression, parts);
  }

  async text(expression: Expression, context: Context, self?: Value): Promise<string> {
    const value = await this.value(expression, context, self);
    if (typeof value === 'string') return value;
    throw faultAt(expression, `expected a string, found ${shown(value)}`);
  }

  async flag(expression: Expression, context: Context, self?: Value): Promise<boolean> {
    const value = await this.value(expression, context, self);
    if (typeof value === 'boolean') return value;
    throw faultAt(expression, `expected true or false, found ${shown(value)}`);
  }

  /** Each may give a string, a list of them or null. */
  async texts(expressions: Expression[], context: Context, self?: Value): Promise<string[]> {
    const texts: string[] = [];
    for (const expression of expressions) {
      const value = await this.value(expression, context, self);
      for (const each of Array.isArray(value) ? value : [value]) {
        if (typeof each === 'string') texts.push(each);
        else if (each !== null)
          throw faultAt(expression, `expected a string or a list of strings, found ${shown(value)}`);
      }
    }
    return texts;
  }

  /** The field's plain pieces and the values of its expressions, in order. */
  async parts(expression: Expression, context: Context, self: Value = null): Promise<Value[]> {
    const written = String(expression.written);
    try {
      const parts: Value[] = [];
      for (const piece of hasExpression(written) ? piecesOf(written, expression.version) : [written])
        parts.push(await this.valueOfPiece(piece, context, self));
      return parts;
    } catch (error) {
      throw error instanceof DataError ? faultAt(expression, error.message) : error;
    }
  }

  joined(expression: Expression, parts: Value[]): string {
    let text = '';
    for (const part of parts) {
      text += textOf(part);
      if (text.length > LONGEST_TEXT) throw faultAt(expression, `it gives more than ${LONGEST_TEXT} characters`);
    }
    return text;
  }

  private async valueOfPiece(
    piece: Piece,
    { requirements, inputs, runtime = {} }: Context,
    self: Value,
  ): Promise<Value> {
    if (typeof piece === 'string') return piece;
    const javascript = requirements.InlineJavascriptRequirement;
    const globals = { inputs, self, runtime };
    const keys = keysOf(piece.code);
    let missing: unknown;
    try {
      if (keys) return lookUp(keys, globals);
    } catch (error) {
      // JavaScript has a value for more, such as a string's length.
      if (!javascript) throw error;
      missing = error;
    }
    if (!javascript)
      throw new DataError(
        `${shown(`$${piece.code}`)} is not a parameter reference, so it needs InlineJavascriptRequirement`,
      );
    const release = await this.turn.acquire(this.signal);
    try {
      const script = { code: piece.code, library: javascript.library, globals: jsonOf(globals) };
      return parseValue(await this.interpreter.run(script, this.signal), this.maxDepth);
    } catch (error) {
      // The look-up's own message names the key that is not there.
      throw missing && error instanceof DataError && /undefined|TypeError/.test(error.message) ? missing : error;
    } finally {
      release();
    }
  }
}
