import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readClaimRule, satisfies } from '../../src/access/claim-rule.js';
import { SETTINGS } from '../../src/app/setting-table.js';
import { parseJson } from '../../src/common/json.js';
import { parseSize } from '../../src/common/limits.js';
import { decodeChunks } from '../../src/common/text.js';
import { decodeBase64 } from '../../src/formats/base64.js';
import { looksLikeBase64 } from '../../src/formats/base64-look.js';
import { crsUri, layerCrs, parseCrs } from '../../src/formats/crs.js';
import { calendarDate, timeOfDay, utcDateTime } from '../../src/formats/dates.js';
import { ExactNumber, parseExactly, stringifyExactly } from '../../src/formats/exact-json.js';
import { extensionFor } from '../../src/formats/media-types.js';
import { withNullForNonFinite } from '../../src/formats/non-finite.js';
import { plainInteger, plainNumber } from '../../src/formats/numbers.js';
import { applyShellLine } from '../../src/import/shell-line.js';
import { formatBoxText, parseBoxText } from '../../src/process/bbox.js';
import { indentJson } from '../../src/web/results/indent-json.js';
import { bytes, cut, cuts, editedText, jsonText, textOf } from '../support/arbitraries.js';
import { property, readsOrRefuses } from '../support/properties.js';

async function joined(pieces) {
  const all = [];
  for await (const piece of pieces) all.push(Buffer.from(piece));
  return Buffer.concat(all);
}

const moments = fc.date({ min: new Date('1000-01-02'), max: new Date('9999-12-30'), noInvalidDate: true });
const english = new Intl.DateTimeFormat('en-US', { dateStyle: 'full', timeZone: 'UTC' });

property(
  'a time is read as Date writes it, in any zone',
  [moments, fc.integer({ min: -56, max: 56 })],
  (date, quarters) => {
    const iso = date.toISOString();
    const zone = (quarters < 0 ? '-' : '+') + new Date(Math.abs(quarters) * 900_000).toISOString().slice(11, 16);
    const local = new Date(date.getTime() + quarters * 900_000).toISOString().replace('Z', zone);
    expect([iso, local, local.replace(/(?<=\d)-(?=\d\d[-T])|:/g, '')].map(utcDateTime)).toEqual([iso, iso, iso]);
    expect(utcDateTime(date.toUTCString())).toBe(iso.replace(/\d+Z/, '000Z'));
    expect(calendarDate(english.format(date))).toBe(iso.slice(0, 10));
    expect(timeOfDay(local.slice(11))).toBe(iso.slice(11, 23).replace('.000', ''));
  },
);

const TIME_WORDS = ['24', '60', '12', '31', '0000', '9999', 'pm', 'Z', '+', '-', '+14:00'];
for (const [read, form, samples] of [
  [
    utcDateTime,
    /^\d{4}-\d\d-\d\dT[\d:.]{12}Z$/,
    ['9999-12-31 23:59:59-01:00', '0000-01-01 00:00', '20200102T030405Z', '31.12.2020', '1 Feb 2020, 3:04 pm'],
  ],
  [
    calendarDate,
    /^\d{4}-\d\d-\d\d$/,
    ['2024-02-29 00:00:00', '13/02/2020', '2020-1-2', '20200102', 'Mon, March 3, 2021'],
  ],
  [timeOfDay, /^\d\d:\d\d:\d\d(\.\d{3})?$/, ['23:59:59.5 +01:00', '12:00 am', '3 pm']],
])
  readsOrRefuses(
    `${read.name} gives its one form, which it reads as itself`,
    [editedText(samples, TIME_WORDS)],
    (text) => {
      const result = read(text);
      expect(result).toMatch(form);
      expect(() => expect(read(result)).toBe(result)).not.toThrow();
    },
    { examples: samples.map((sample) => [sample]) },
  );

const locales = ['en-US', 'de-DE', 'fr-FR', 'de-CH'].map(
  (name) => new Intl.NumberFormat(name, { minimumFractionDigits: 2 }),
);
property('a number is read as Intl writes it', [fc.integer(), fc.constantFrom(...locales)], (cents, locale) => {
  expect(Number(plainNumber(locale.format(cents / 100), 'a number'))).toBe(cents / 100);
});

const digits = fc.oneof(textOf([...'0019'], 3, 1), textOf([...'00001'], 20, 1));
readsOrRefuses(
  'an integer is never rounded',
  [digits, fc.oneof(fc.constant(''), digits), fc.integer({ min: -3, max: 15 })],
  (whole, fraction, exponent) => {
    const read = BigInt(plainInteger(`${whole}.${fraction}e${exponent}`));
    expect(read * 10n ** 500n).toBe(BigInt(whole + fraction) * 10n ** BigInt(500 + exponent - fraction.length));
  },
  {
    examples: [
      ['1', '', -400],
      ['1', '00000000000000001', 0],
    ],
  },
);

test.each([
  [utcDateTime, 'T'],
  [calendarDate, ' '],
  [timeOfDay, ' '],
  [plainNumber, '1'],
  [plainInteger, '0'],
])('a long run of one character is refused without a search from each place (%#)', (read, unit) => {
  expect(() => read(`1${unit.repeat(2 ** 21)}!`)).toThrow(/^expected/);
});

const CRS_NAMES = [
  'EPSG:#',
  'urn:ogc:def:crs:EPSG::#',
  'http://www.opengis.net/def/crs/EPSG/0/#',
  'https://epsg.io/#',
  '#',
];
property('every spelling of a CRS gives its code', [fc.constantFrom(...CRS_NAMES), fc.nat(99_999)], (name, code) => {
  expect(parseCrs(name.replace('#', code)).code).toBe(`EPSG:${code}`);
  expect(layerCrs(crsUri(name.replace('#', code)))).toBe(layerCrs(`EPSG:${code}`));
});

readsOrRefuses(
  'a box is written as it was read',
  [editedText(['1,2.5,3,4,EPSG:4326', '1 2 3 4 5 6', '{"lllon":1,"lllat":2,"urlon":3,"urlat":4,"crs":"EPSG:4326"}'])],
  (text) => {
    const { lower, upper } = parseBoxText(text);
    expect(() => expect(parseBoxText(formatBoxText({ lower, upper }))).toEqual({ lower, upper })).not.toThrow();
  },
  { examples: [['{"lllon":1e999,"lllat":2,"urlon":3,"urlat":4}']] },
);

const SPECIAL_KEYS = fc.constantFrom('a', 'b"', 'coordinates', '__proto__');
property(
  'exact JSON has the values of JSON.parse',
  [jsonText(SPECIAL_KEYS)],
  (text) => {
    const rounded = JSON.stringify(parseExactly(text), function (key, value) {
      return this[key] instanceof ExactNumber ? Number(this[key].text) : value;
    });
    expect(rounded).toBe(JSON.stringify(JSON.parse(text)));
  },
  { examples: [['{"coordinates":[null,1.50]}']] },
);

const compact = jsonText(fc.constantFrom('a', 'b"', '__proto__'), fc.constant(''));
property('exact JSON is written as it was read', [compact], (text) => {
  expect(stringifyExactly(parseExactly(text))).toBe(text);
});

property(
  "the console's indenting changes only the space in JSON, even if that is cut short",
  [compact, fc.nat(99)],
  (whole, end) => {
    const bare = (text) => text.replace(/("(?:[^"\\]|\\.)*"?)|\s/g, '$1');
    for (const text of [whole, whole.slice(0, end).replace(/\\+$/, '')])
      expect(bare(indentJson(text))).toBe(text.trimEnd());
  },
);

readsOrRefuses(
  'a mistake in JSON is said to be in one of its lines',
  [editedText(['{\n"a": [1, 2.5,\n"b c d e"],\n"f": null\n}'])],
  (text) => {
    try {
      parseJson(text);
    } catch (error) {
      expect(Number(/line (\d+)/.exec(error.message)?.[1])).toBeLessThanOrEqual(text.split('\n').length);
      throw error;
    }
  },
);

/** Decoding waits for this much, so only what follows is cut. */
const PADDING = Buffer.alloc(1024, ' ');
property(
  'only a NaN or an infinity outside strings becomes null',
  [jsonText(), fc.constantFrom('NaN', '-Infinity', 'inf'), cuts],
  async (text, word, places) => {
    const chunks = [PADDING, ...cut(Buffer.from(text.replaceAll('null', word)), places)];
    expect(String(await joined(withNullForNonFinite(chunks, () => {}))).trim()).toBe(text);
  },
);

property(
  'text is decoded the same wherever it is cut',
  [textOf([...'aü€🌍\n'], 20), fc.constantFrom('utf8', 'utf16le'), cuts],
  async (text, encoding, places) => {
    const encoded = Buffer.from(`\ufeff${PADDING}${text}`, encoding);
    const chunks = [encoded.subarray(0, 1024), ...cut(encoded.subarray(1024), places)];
    expect(String(await joined(decodeChunks(chunks)))).toBe(PADDING + text);
  },
);

property(
  'what atob takes is decoded as it does, and other text is refused',
  [textOf([...'AQz9+/AQz9+/= \n!']), cuts],
  async (text, places) => {
    const ours = await joined(decodeBase64(cut(Buffer.from(text), places))).catch((error) => error.message);
    let theirs;
    try {
      // Any number of "=" at the end is harmless.
      theirs = Buffer.from(atob(text.replace(/[=\s]+$/, '')), 'latin1');
    } catch {
      theirs = expect.stringMatching(/^it is not base64/);
    }
    expect(ours).toEqual(theirs);
  },
);

property('what an encoder writes looks like base64', [bytes], (data) => {
  expect(looksLikeBase64(data.toString('base64').replace(/.{76}/g, '$&\r\n'))).toBe(data.length > 0);
});

property(
  'any media type has an extension that is safe in a name',
  [editedText(['image/tiff; application=geotiff', 'text/x-fasta', 'a'])],
  (type) => {
    expect(extensionFor(type)).toMatch(/^[\w-]+$/);
  },
  { examples: [['constructor']] },
);

const settingTexts = editedText(
  ['12', '1.5 h', '4 GiB', 'true', 'https://example.org/a', 'grids=data/grids', 'scope=deploy'],
  ['9'.repeat(400), '\0'],
);
property(
  "a setting's text gives a finite value or none",
  [settingTexts],
  (text) => {
    for (const { kind } of Object.values(SETTINGS))
      expect([Number.NaN, Infinity]).not.toContain(kind.read(text, import.meta.dirname));
    expect(parseSize(text) ?? 1).toBeGreaterThan(0);
  },
  { share: 0.25, examples: [['9'.repeat(400)], ['values.test.ts/a'], ['\0']] },
);

const claimNames = fc.array(fc.constantFrom('a', 'b.c', 'https://example.org/roles', 'constructor'), {
  minLength: 1,
  maxLength: 3,
});
property(
  'a claim rule holds for its value and for no other',
  [claimNames, textOf([...'ab=,'], 4, 1), textOf([...'ab=,'], 4, 1)],
  (names, wanted, given) => {
    const rule = readClaimRule(`${names.join('.')}=${wanted}`, 'rule');
    for (const claim of [given, `x ${given}`, ['x', given]])
      expect(
        satisfies(
          names.reduceRight((inner, name) => ({ [name]: inner }), claim),
          rule,
        ),
      ).toBe(given === wanted);
  },
);

// sh only prints the words. There is no no-break space, which parts words here and not in sh.
const shellWord = textOf(
  ['a', 'ü', '=', "''", "'a \"\\'", '"b \'"', '"\\"\\\\\\a"', '"\\\n"', '\\ ', '\\\\', "\\'", '\\\n', '\\;', '"|"'],
  4,
  1,
);
const shellLine = fc.array(fc.tuple(fc.constantFrom(' ', '\t', ' \\\n '), shellWord), { maxLength: 12, size: 'max' });
property(
  'an imported command has the words that sh finds',
  [shellLine.map((parts) => `x${parts.flat().join('')}`)],
  (line) => {
    const draft = { input: [], output: [] };
    applyShellLine(line, draft, () => {});
    expect(draft.commandToExecute).toEqual(
      String(execFileSync('sh', ['-c', `printf '%s\\0' ${line}`]))
        .split('\0')
        .slice(0, -1),
    );
  },
  { share: 0.05 },
);
