import fc from 'fast-check';

export const bytes = fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array));

/** Where to cut a stream, as fractions of its length. */
export const cuts = fc.array(fc.nat(1000), { maxLength: 30 }).map((places) => places.map((place) => place / 1000));

export function cut(whole, places) {
  const ends = [...places.toSorted((a, b) => a - b), 1].map((place) => Math.round(place * whole.length));
  return ends.map((end, index) => whole.slice(ends[index - 1] ?? 0, end));
}

/** Texts of up to `maxLength` of these pieces. */
export const textOf = (pieces, maxLength = 8, minLength = 0) =>
  fc.string({ unit: fc.constantFrom(...pieces), minLength, maxLength, size: 'max' });

/** Words that have broken readers: the members of every object, numbers at their limits, and broken escapes. */
const ODD_WORDS = [
  ...['', ' ', '__proto__', 'constructor', 'toString', 'length', 'null', 'true', 'NaN', 'Infinity', 'ü🌍', 'a b'],
  ...['0', '-1', '1.50', '007', '1e999', '9007199254740993', '4294967296', '0x10'],
  ...['%', '%zz', '%2F', '#', '#%', '.', '..', '/', '//a/b', ':', '*', '\\', "'", '$(', '${', '(', '['],
];
const ODD_VALUES = [
  null,
  true,
  false,
  0,
  -1,
  0.5,
  1e21,
  [],
  {},
  [null],
  [[]],
  [{}],
  { toString: 1 },
  [{ toString: 1 }],
];

/** An edit is a kind, a place and a choice. Without bias, since every place in a document is as good as its start. */
const edit = fc.tuple(...Array(3).fill(fc.noBias(fc.nat(99_999))));
const edits = fc.oneof(fc.tuple(edit), fc.array(edit, { minLength: 1, maxLength: 4 }));
const pick = (list, number) => list[number % list.length];
const edited = (samples, apply) =>
  fc.tuple(fc.nat(samples.length - 1), edits).map(([index, changes]) => apply(samples[index], changes));

/** One of the samples with a few tokens dropped, doubled or replaced, by its own or by odd ones. */
export const editedText = (samples, words = []) =>
  edited(samples, (sample, changes) => {
    const tokens = sample.match(/[\w.]+|./gsu);
    for (const [kind, place, choice] of changes) {
      const [at, odd] = [place % (tokens.length || 1), pick([...ODD_WORDS, ...words, ...words], choice)];
      const renumbered = [tokens[at]?.replace(/\d(?=\D*$)/, choice % 10)];
      // A pattern that backtracks over many repeats would never end.
      const run = tokens.slice(at, at + 1 + (choice % 9)).join('');
      const repeated = [run.slice(0, 40).repeat(40)];
      const ways = [
        [],
        [tokens[at], tokens[at]],
        [pick(tokens, choice)],
        [odd],
        [odd, tokens[at]],
        renumbered,
        repeated,
      ];
      tokens.splice(at, 1, ...pick(ways, kind));
    }
    return tokens.join('');
  });

export const editedBytes = (samples) =>
  edited(samples, (sample, changes) => {
    const all = [...sample];
    for (const [kind, place, choice] of changes) {
      const at = place % (all.length || 1);
      all.splice(
        at,
        ...pick(
          [[1, choice], [1, all[at] ^ 1], [1, all[at] ^ 128], [1, 0], [1, 255], [0, choice], [1], [all.length]],
          kind,
        ),
      );
    }
    return Buffer.from(all);
  });

/** One of the samples, as JSON, with a few members dropped, renamed, added or replaced. `extras` are values and keys. */
export const editedJson = (samples, extras = []) =>
  edited(samples, (sample, changes) => {
    const top = [structuredClone(sample)];
    const placesIn = (holder) =>
      Object.entries(typeof holder === 'object' && holder ? holder : {}).flatMap(([key, value]) => [
        { holder, key, value },
        ...placesIn(value),
      ]);
    for (const [kind, place, choice] of changes) {
      const places = placesIn(top);
      const [{ holder, key, value }, other] = [pick(places, place), pick(places, choice)];
      const set = (name, to) =>
        Object.defineProperty(holder, name, {
          value: structuredClone(to),
          enumerable: true,
          configurable: true,
          writable: true,
        });
      const word = pick([...ODD_WORDS, ...extras.filter((each) => typeof each === 'string')], choice);
      const add = (name, to) => (Array.isArray(holder) ? holder.push(structuredClone(to)) : set(name, to));
      const drop = () => holder === top || (Array.isArray(holder) ? holder.splice(key, 1) : delete holder[key]);
      const extra = pick(extras.length ? extras : ODD_VALUES, choice);
      const ways = [
        drop,
        () => set(key, pick(ODD_VALUES, choice)),
        () => set(key, word),
        () => set(key, typeof value === 'string' ? value + word : [value]),
        () => set(key, other.value),
        () => set(key, extra),
        () => add(other.key, other.value),
        () => drop() && add(word, value),
        () => Object.entries(typeof extra === 'object' && extra ? extra : {}).map((pair) => add(...pair)),
      ];
      pick(ways, kind)();
    }
    return JSON.stringify(top[0]);
  });

/** One of the samples with a few elements, attributes or texts changed. It mostly stays well-formed. */
export const editedXml = (samples, words = []) =>
  edited(samples, (sample, changes) => {
    let text = sample;
    for (const [kind, place, choice] of changes) {
      const [open, elements] = [[], []];
      for (const { 0: tag, 1: slash, 2: name, index } of text.matchAll(/<(\/?)([\w:]+)[^<>]*>/g)) {
        if (!slash) open.push(index);
        if (slash || tag.endsWith('/>')) elements.push({ start: open.pop(), end: index + tag.length, name });
      }
      const values = [
        ...text.matchAll(
          /(?<=(?<!xmlns(?::\w+)?|xml version|encoding)=")[^"<>]*(?=")|(?<=>[^<>]*)(?<![^\s,>])[^\s,<>]+/g,
        ),
      ];
      const attributes = [...text.matchAll(/(?<!<\?xml) (?!xmlns)[\w:]+="[^"]*"/g)];
      const replace = (start, end, by) => text.slice(0, start) + by + text.slice(end);
      const replaceOne = (matches, by) => {
        const match = pick(matches, place);
        return match ? replace(match.index, match.index + match[0].length, by) : text;
      };
      // The last is the root.
      const [one, other] = [place, choice].map((number) => pick(elements.slice(0, -1), number));
      if (!one) break;
      const [own, others] = [one, other].map(({ start, end }) => text.slice(start, end));
      const renamed = (name) => own.replace(/^<[\w:]+/, `<${name}`).replace(/<\/[\w:]+>$/, `</${name}>`);
      const ways = [
        ...['', own + own, others, own + others, `<${one.name}/>`, renamed(other.name)].map(
          (by) => () => replace(one.start, one.end, by),
        ),
        () => replace(one.start, one.end, renamed(pick(['constructor', '__proto__'], choice))),
        () => replaceOne(attributes, ''),
        () => replaceOne(values, pick(values, choice)?.[0] ?? ''),
        ...Array(3).fill(() => replaceOne(values, pick([...ODD_WORDS, ...words], choice))),
      ];
      text = pick(ways, kind)();
    }
    return text;
  });

const awkward = textOf([...'"\\/[]{},: \nü🌍a', 'NaN', '-inf', '1.50'], 5);
const spaces = fc.constantFrom('', '', ' ', '\n\t');

/** Valid JSON, with spacing and numbers that JSON.stringify would not write. */
export const jsonText = (keys = awkward, space = spaces) =>
  fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...'null true 0 -0 7 1.50 1E+2 -2.5e-3 9007199254740993 -12345678901234567890'.split(' ')),
      awkward.map((text) => JSON.stringify(text)),
      fc.tuple(fc.array(tie('value'), { maxLength: 3 }), space).map(([all, gap]) => `[${gap}${all.join(`${gap},`)}]`),
      fc
        .tuple(fc.uniqueArray(fc.tuple(keys, tie('value')), { maxLength: 3, selector: ([key]) => key }), space)
        .map(([all, gap]) => `{${all.map(([key, value]) => `${JSON.stringify(key)}${gap}:${gap}${value}`)}${gap}}`),
    ),
  })).value;
