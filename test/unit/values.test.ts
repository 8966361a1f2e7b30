import { describe, expect, test } from 'vitest';
import { boxToProgram, parseBoxText } from '../../src/process/bbox.js';
import { readLiteral } from '../../src/process/literal.js';

describe('a literal', () => {
  test.each([
    ['int', [' 1500\n', '+01500', '1500.0', '1.5e3', '1 500', "1'500", '1,500.00'], '1500'],
    ['int', ['12345678901234567890'], '12345678901234567890'],
    ['double', ['-1234.5', '\u22121234.5', '-1234,5', '-1,234.5', '-1.234,5', '-1\u00a0234,5'], '-1234.5'],
    ['double', ['0,125'], '0.125'],
    ['double', ['1.50E-7'], '1.50E-7'],
    ['boolean', ['true', 'True', '1', 'YES', 'on'], 'true'],
    ['boolean', ['false', 'FALSE ', '0', 'no'], 'false'],
    [
      'datetime',
      [
        '2022-12-31T23:30:00Z',
        '2023-01-01T00:30+01:00',
        '2022-12-31 23:30',
        '2022/12/31 18:30:00 -0500',
        '20221231T233000Z',
        '31.12.2022 23:30',
        '12/31/2022 11:30 PM',
        'Sat, 31 Dec 2022 23:30:00 GMT',
        'December 31, 2022 23:30',
      ],
      '2022-12-31T23:30:00.000Z',
    ],
    ['datetime', ['2024-02-29', '29-Feb-2024', '2024-02-28T24:00:00'], '2024-02-29T00:00:00.000Z'],
    ['datetime', ['0099-01-01T00:00:00.123456'], '0099-01-01T00:00:00.123Z'],
  ])('of type %s is read from %j', (type, spellings, value) => {
    expect(spellings.map((text) => readLiteral({ type }, text))).toEqual(spellings.map(() => value));
  });

  test.each([
    ['double', '1,500', /ambiguous.*Write 1500 or 1\.500/],
    ['int', '1,500', /ambiguous/],
    ['int', '1.000', /thousands or decimals/],
    ['int', '1.5', /integer/],
    ['int', '12\n345', /integer/],
    ['double', '0x10', /number/],
    ['double', 'NaN', /number/],
    ['double', '1e999', /number/],
    ['double', '', /number/],
    ['boolean', 'maybe', /true or false/],
    ['datetime', '01/02/2024', /ambiguous/],
    ['datetime', '2023-02-29', /date and time/],
    ['datetime', '2023-01-01T25:00', /date and time/],
    ['datetime', '7', /date and time/],
  ])('of type %s is not %j', (type, text, reason) => expect(() => readLiteral({ type }, text)).toThrow(reason));

  test('matches an allowed number by its value', () => {
    expect(readLiteral({ type: 'double', allowed: ['0.5', '1.0'] }, '1')).toBe('1.0');
  });
});

describe('a bounding box', () => {
  const program = (text, more = {}) => boxToProgram({ type: 'bbox', ...more }, parseBoxText(text)).join(' ');

  test.each([
    '50,7,51,8',
    '50 7 51 8 epsg:4326',
    '50,7,51,8,urn:ogc:def:crs:EPSG::4326,2',
    '50,7,51,8,urn:x-ogc:def:crs:EPSG:6.6:4326',
    '50,7,51,8,http://www.opengis.net/def/crs/EPSG/0/4326',
    '50,7,0,51,8,100,EPSG:4979',
    '7,50,8,51,CRS:84',
    '7,50,8,51,http://www.opengis.net/def/crs/OGC/1.3/CRS84',
    '7,50,0,8,51,9,http://www.opengis.net/def/crs/OGC/0/CRS84h',
    '7,50,8,51,http://www.opengis.net/gml/srs/epsg.xml#4326',
  ])('%s is longitudes, then latitudes', (text) => expect(program(text)).toBe('7 8 50 51'));

  test('follows axisOrder only where the CRS leaves the order open', () => {
    const texts = ['7,50,8,51', '7,50,8,51,EPSG:4326', '50,7,51,8,urn:ogc:def:crs:EPSG::4326'];
    expect(texts.map((text) => program(text, { axisOrder: 'lonlat' }))).toEqual(Array(3).fill('7 8 50 51'));
  });

  test("follows a projected CRS's own order", () => {
    expect(program('300,5000,400,6000', { crs: ['EPSG:32633'] })).toBe('300 400 5000 6000');
    expect(program('5000,300,6000,400,urn:ogc:def:crs:EPSG::3035', { crs: ['EPSG:3035'] })).toBe('300 400 5000 6000');
  });

  test('may cross the antimeridian', () => expect(program('-20,170,-10,-170')).toBe('170 -170 -20 -10'));

  test.each([
    ['120,10,130,20', /not on the globe; it was read latitude first/],
    ['51,7,50,8', /lower corner/],
    ['1,2,3', /4 or 6 numbers/],
  ])('%s is refused', (text, reason) => expect(() => program(text)).toThrow(reason));
});
