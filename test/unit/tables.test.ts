import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { Scratch } from '../../src/blob/scratch.js';
import { readCsv } from '../../src/formats/modules/csv/read.js';
import { tidyCsv } from '../../src/formats/modules/csv/tidy.js';
import { prepare } from '../../src/formats/vector/prepare.js';
import { temporaryFolder } from '../support/files.js';

const folder = temporaryFolder();
async function tidy(content) {
  const notes = [];
  const blob = await tidyCsv({
    blob: new MemoryBlob(content),
    scratch: new Scratch(folder),
    note: (text) => notes.push(text),
  });
  return { text: String(await blob.bytes()), notes };
}

const PLAIN = 'code,name,level\n007,Köln,1.50\n0815,"Bonn, Rhein",-1234.5\n';

test.each([
  ['a plain one', PLAIN],
  ['CRLF and a byte-order mark', `\ufeff${PLAIN.replaceAll('\n', '\r\n')}`],
  ['CR alone', PLAIN.replaceAll('\n', '\r')],
  ['semicolons and decimal commas', 'code;name;level\n007;Köln;1,50\n0815;Bonn, Rhein;-1234,5'],
  ['thousands', 'code;name;level\n007;Köln;1,50\n0815;Bonn, Rhein;\u22121.234,5\n\n\n'],
  ['thousands with commas', 'code,name,level\n007,Köln,1.50\n0815,"Bonn, Rhein","-1,234.5"\n'],
  ['thousands with spaces', 'code;name;level\n007;Köln;1,50\n0815;Bonn, Rhein;-1\u202f234,5\n'],
  [
    'tabs in UTF-16',
    Buffer.from('\ufeffcode\tname\tlevel\r\n007\tKöln\t1,50\r\n0815\tBonn, Rhein\t-1234,5\r\n', 'utf16le'),
  ],
  [
    "Excel's separator line and text formulas",
    'sep=|\ncode|name|level\n="007"|Köln|1.50\n"=""0815"""|Bonn, Rhein|-1234.5\n',
  ],
  ['empty columns and rows at the end', 'code;name;level;;\n007;Köln;1,50;;\n0815;Bonn, Rhein;-1234,5;;\n;;;;\n'],
  ['spaces after the commas', 'code, name, level\n007, Köln, 1.50\n0815, "Bonn, Rhein", -1234.5\n'],
])('a table with %s reaches the program in one form, with no message', async (_, content) => {
  expect(await tidy(content)).toEqual({ text: PLAIN, notes: [] });
});

test.each([
  [/Windows-1252/, iconv.encode(PLAIN, 'windows-1252')],
  [/starts in line 3/, `Gauges, 2024;;\n;;\n${'code;name;level\n007;Köln;1,50\n0815;Bonn, Rhein;-1234,5'}`],
  [/starts in line 2/, `# exported, by hand\n${PLAIN}`],
  [/empty columns before/, PLAIN.replace(/^(?=.)/gm, ',')],
  [/rows with no values/, PLAIN.replace('\n0815', '\n,,\n0815')],
  [
    /commas in the column "level" were read as decimal marks/,
    'code,name,level\n007,Köln,"1,50"\n0815,"Bonn, Rhein","-1234,5"\n',
  ],
])('a change that is a guess has the message %s', async (message, content) => {
  expect(await tidy(content)).toEqual({ text: PLAIN, notes: [expect.stringMatching(message)] });
});

test.each([
  ['one column of decimal commas', 'depth\n1,5\n2\n\n3,25\n', 'depth\n1.5\n2\n""\n3.25\n'],
  ['one column of texts', 'name\nA\nB, C\nD\nE\n', 'name\nA\n"B, C"\nD\nE\n'],
  ['no header', '1,5;2,5\n3,5;4,5\n', '1.5,2.5\n3.5,4.5\n'],
  ['no header and a missing first column', ',1,2\n,3,4\n', ',1,2\n,3,4\n'],
  ['only a header', 'a;b\n', 'a,b\n'],
  ['semicolons inside values', 'id,tags\n1,a;b\n2,c;d\n', 'id,tags\n1,a;b\n2,c;d\n'],
  [
    'addresses, dates and codes',
    'ip;day;zip;x\n192.168.100.200;31.12.2022;123 456;0,5\n',
    'ip,day,zip,x\n192.168.100.200,31.12.2022,123 456,0.5\n',
  ],
  ['limits, shares and gaps', 'a;b\n<0,5;12,5 %\nk.A.;\n1,25;NA\n', 'a,b\n<0.5,12.5 %\nk.A.,\n1.25,NA\n'],
  ['mostly gaps', 'a;v\nA;T\nB;#NV\nC;#DIV/0!\nD;n.d.\nE;0,5\n', 'a,v\nA,T\nB,#NV\nC,#DIV/0!\nD,n.d.\nE,0.5\n'],
  ['one heading with a comma, in quotes', '"Depth, cm"\n8,5\n9,5\n', '"Depth, cm"\n8.5\n9.5\n'],
  ['three decimals beside other decimal commas', 'a;b\n1,234;0,5\n', 'a,b\n1.234,0.5\n'],
  ['three decimals after points', 'a,b\n1.234,7\n', 'a,b\n1.234,7\n'],
  ['line breaks and quotes in values', 'a;b\n"x\ny";5" pipe\n', 'a,b\n"x\ny","5"" pipe"\n'],
  ['an index column with no name', ',value\nx,1\n', ',value\nx,1\n'],
])('a table with %s', async (_, content, expected) => {
  expect(await tidy(content)).toEqual({ text: expected, notes: [] });
});

test.each([
  ['a;b\n1,234;7\n', 'a,b\n1.234,7\n', /comma of "1,234" was read as a decimal mark/],
  ['a;b\n1.234;7\n', 'a,b\n1.234,7\n', /point of "1.234" was read as a decimal mark/],
  ['a;b\n1.234;7\n2,5;8\n', 'a,b\n1234,7\n2.5,8\n', /"1.234" was read as marking thousands/],
  ['a,b\n"1,234",0.5\n', 'a,b\n1234,0.5\n', /"1,234" was read as marking thousands/],
  ['a;b\n1;see 1,5\n2;1,5\n3;no\n', 'a,b\n1,"see 1,5"\n2,"1,5"\n3,no\n', /"b" is mostly text.*"1,5" kept/],
  ['Depth, cm\n8,5\n9,5\n', 'Depth,cm\n8,5\n9,5\n', /read as two columns/],
  ['Snow,2024,\nname,lat,d\nA,1,2\n', 'Snow,2024,\nname,lat,d\nA,1,2\n', /If it is a title/],
  ['station,,\nA,1,2\nB,3,4\n', 'station,,\nA,1,2\nB,3,4\n', /taken for the header/],
  ['Snow,,\nname,2023,2024\nA,1,2\n', 'name,2023,2024\nA,1,2\n', /starts in line 2/],
  ['a b\n1 2.5\n2 3.5\n', 'a b\n1 2.5\n2 3.5\n', /read as one column/],
  [iconv.encode('m³s;£million\n1;2\n', 'cp1252'), 'm³s,£million\n1,2\n', /Windows-1252/],
  ['a;b\nx;1\nTotal;1\n', 'a,b\nx,1\nTotal,1\n', /Line 3 looks like a row of totals/],
  ['a,b,c\n1,2,3\n4,5\n', 'a,b,c\n1,2,3\n4,5,\n', /Line 3 has only 2 of 3/],
])('%j becomes %j, with a message', async (content, text, message) => {
  expect(await tidy(content)).toEqual({ text, notes: [expect.stringMatching(message)] });
});

test.each([
  ['a,b\n"1,234",7\n', /line 2: "1,234" in the column "a" is ambiguous/],
  ['a;b\n1.234;0,5\n', /line 2: "1.234" in the column "a" is ambiguous/],
  ['name,level\nA,1,5\nB,2,5\n', /line 2 has 3 values, but line 1 has 2/],
  ['a,b\n"open,1\n', /not CSV/],
  ['{"a": 1, "b": 2}', /not a table/],
  [' \n', /not a table/],
  [iconv.encode('a;b\nŁódź;1,5\n', 'cp1250'), /line 2 is not Western/],
  [iconv.encode('a;b\nWrocław;1,5\n', 'cp1250'), /line 2 is not Western/],
  [iconv.encode('a;b\nМосква;1\n', 'windows-1251'), /line 2 is not Western/],
])('%j is refused', async (content, reason) => {
  await expect(tidy(content)).rejects.toThrow(reason);
});

test('any table of codes, words and numbers comes back the same from any spreadsheet', async () => {
  const row = fc.tuple(
    fc.stringMatching(/^0\d{1,4}$/),
    fc.stringMatching(/^[A-Zé][a-z ,;"]{0,8}[a-z]$/),
    fc.tuple(fc.integer(), fc.stringMatching(/^\d\d$/)).map((parts) => parts.join('.')),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.array(row, { minLength: 1 }),
      fc.constantFrom(',', ';', '\t'),
      fc.constantFrom('.', ','),
      async (rows, delimiter, mark) => {
        const header = ['code', 'name', 'level'];
        const saved = stringify([header, ...rows.map(([a, b, c]) => [a, b, c.replace('.', mark)])], {
          delimiter,
          record_delimiter: 'windows',
        });
        expect((await tidy(saved)).text).toBe(stringify([header, ...rows]));
      },
    ),
  );
});

test.each([
  ['lon,lat,v\n8,47,12.5\n8,47,3.0\n', [12.5, 3], []],
  ['lon;lat;v\n8,5;47;12,5\n8;47;3,0\n', [12.5, 3], []],
  ['lon,lat,v\n8,47,3\n8,47,3.0\n', ['3', '3.0'], [expect.stringMatching(/"v" is text/)]],
  ['lon,lat,v\n8,47,1.50\n8,47,1.25\n', ['1.50', '1.25'], [expect.stringMatching(/"v" is text/)]],
  ['lon,lat,v\n8,47,007\n8,47,12\n', ['007', '12'], []],
])('as vector data, %j has the values %j', async (content, values, messages) => {
  const notes = [];
  const { features } = await readCsv({ blob: new MemoryBlob(content), note: (text) => notes.push(text) });
  expect([features.map(({ properties }) => properties.v), notes]).toEqual([values, messages]);
});

test.each([
  ['lon,lat\n8,47\n', 'EPSG:4326'],
  ['x,y\n8,47\n', undefined],
  ['lon,lat\n500000,5200000\n', undefined],
])('in a format that keeps any CRS, %j has %s', async (content, crs) => {
  const layer = await readCsv({ blob: new MemoryBlob(content), note: () => {} });
  expect((await prepare([layer], { crs: 'any' }, () => {})).crs).toBe(crs);
});
