import { DataError, quote } from '../common/errors.js';

export const PLAIN_NUMBER = /^[+-]?(\d+(?:\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

/** A number as a program expects it, from the ways that people write one. A plain one stays as it was typed. */
export function plainNumber(written: string, expected: string): string {
  const text = written.trim().replace(/^\u2212/, '-');
  const plain = PLAIN_NUMBER.test(text) ? text : withoutSeparators(text);
  if (plain === undefined || !Number.isFinite(Number(plain))) {
    throw new DataError(`expected ${expected}, found ${quote(written)}`);
  }
  return plain.replace(/^\+/, '');
}

export function isPlainNumber(text: string): boolean {
  return PLAIN_NUMBER.test(text.trim());
}

function withoutSeparators(text: string): string | undefined {
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw new DataError(
      `${quote(text)} is ambiguous: its comma may mark thousands or decimals. ` +
        `Write ${text.replace(',', '')} or ${text.replace(',', '.')}`,
    );
  }
  if (/^[+-]?\d+,\d+(e[+-]?\d+)?$/i.test(text)) return text.replace(',', '.');
  const grouped = /^([+-]?[1-9]\d{0,2}([,.'’ \u00a0\u2009\u202f])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/.exec(text);
  if (!grouped) return undefined;
  const [, whole = '', separator = '', fraction] = grouped;
  return whole.replaceAll(separator, '') + (fraction ? `.${fraction}` : '');
}

export function plainInteger(written: string): string {
  const text = written.trim();
  if (/^[+-]?[1-9]\d{0,2}\.\d{3}$/.test(text)) {
    throw new DataError(`expected an integer, found ${quote(text)}, whose dot may mark thousands or decimals`);
  }
  const plain = plainNumber(text, 'an integer').replace(/\.0*$/, '');
  // Leading zeros go, since many programs would read them as octal.
  if (/^-?\d+$/.test(plain)) return BigInt(plain).toString();
  const nearest = String(Number(plain));
  if (Number.isSafeInteger(Number(plain)) && /e/i.test(plain) && digitsOf(nearest) === digitsOf(plain)) return nearest;
  throw new DataError(`expected an integer, found ${quote(written)}`);
}

/** Those from the first to the last that is not 0. A number that was rounded has others. */
function digitsOf(number: string): string {
  return /[1-9](?:\d*[1-9])?/.exec(number.replace(/e.*|\./gi, ''))?.[0] ?? '';
}
