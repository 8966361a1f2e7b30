import { escape as pythonLike } from 'node:querystring';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Redactor } from '../../src/execution/secrets/redactor.js';

const SECRET = 'p@ss w/ö+r\\d"<&%41😀';
const redact = (text, secret = SECRET) => new Redactor([Buffer.from(secret)]).text(text);
const everyByte = (text, prefix) =>
  [...Buffer.from(text)].map((byte) => prefix + byte.toString(16).padStart(2, '0')).join('');
const ascii = (text) => text.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

test.each([
  ['as it is', SECRET],
  ['percent-encoded', encodeURIComponent(SECRET)],
  ['in a form', new URLSearchParams({ k: SECRET }).toString().slice(2)],
  ['with its slash kept', pythonLike(SECRET).replace('%2F', '/')],
  ['percent-encoded twice', encodeURIComponent(encodeURIComponent(SECRET))],
  ['with every byte encoded', everyByte(SECRET, '%')],
  ['in JSON', JSON.stringify(SECRET).slice(1, -1)],
  ['in ASCII JSON', ascii(JSON.stringify(SECRET).slice(1, -1))],
  ['as bytes in Python', everyByte(SECRET, '\\x')],
  ['in XML', SECRET.replace('&', '&amp;').replace('<', '&lt;').replace('"', '&#34;')],
])('a secret is taken out %s, and nothing else is', (_, form) => {
  expect(redact(`Größe 5% a+b \\n key=${form}; again ${form}.`)).toBe('Größe 5% a+b \\n key=[secret]; again [secret].');
});

test('a password in HTTP Basic is taken out, whatever the length of the name before it', () => {
  for (const user of ['a', 'ab', 'abc']) {
    const header = Buffer.from(`${user}:correct-horse`).toString('base64');
    expect(redact(header, 'correct-horse')).toMatch(/^\w{0,6}\[secret\][\w=]{0,3}$/);
  }
});

test('a key of several lines is taken out however its line ends are written', () => {
  const key = '{\r\nfirst-long-line\r\nsecond-long-line\r\n}';
  expect(redact(`{ ${JSON.stringify(key.replaceAll('\r', ''))}`, key)).toBe('{ "{\\n[secret]\\n[secret]\\n}"');
});

test('a stream gives what the whole text does, wherever it is cut', () => {
  const word = fc.constantFrom(SECRET, encodeURIComponent(SECRET), 'p@ss', '\n', '\r', '%', 'ö', ' ', 'x'.repeat(300));
  fc.assert(
    fc.property(fc.array(word, { maxLength: 30 }), fc.integer({ min: 1, max: 400 }), (words, size) => {
      const bytes = Buffer.from(words.join(''));
      const pass = new Redactor([Buffer.from(SECRET)]).stream();
      const pieces = [];
      for (let at = 0; at < bytes.length; at += size) pieces.push(pass(bytes.subarray(at, at + size)));
      const text = Buffer.concat([...pieces, pass()]).toString();
      expect(text).toBe(redact(String(bytes)));
      expect(text).not.toMatch(/p@ss w|p%40ss/);
    }),
  );
});

test('a whole line is passed on at once, so that progress is not held back', () => {
  expect(String(new Redactor([Buffer.from(SECRET)]).stream()(Buffer.from('10%\r20%\rp@ss')))).toBe('10%\r20%\r');
});
