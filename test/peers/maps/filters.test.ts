import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { MemoryBlob } from '../../../src/blob/blob.js';
import { readSld } from '../../../src/formats/sld.js';
import { conditionOf } from '../../../src/maps/filter-sql.js';
import { sld } from '../../support/maps.js';

const [name, is] = ['<PropertyName>p</PropertyName>', (text) => `<Literal>${text}</Literal>`];

test.each([
  [`<PropertyIsLike wildCard="%" singleChar="_" escape="!">${name}${is('a!%*_%')}</PropertyIsLike>`, ['a%*bc']],
  [`<PropertyIsEqualTo matchCase="false">${name}${is("IT'S")}</PropertyIsEqualTo>`, ["it's"]],
  [`<PropertyIsEqualTo matchCase="false">${name}${is('ñuñoa')}</PropertyIsEqualTo>`, ['ÑUñOA']],
  [
    `<PropertyIsBetween>${name}<LowerBoundary>${is(9)}</LowerBoundary><UpperBoundary>${is(10)}</UpperBoundary></PropertyIsBetween>`,
    ['9', '10'],
  ],
  [`<PropertyIsEqualTo><Div>${name}${is(2)}</Div>${is(4.5)}</PropertyIsEqualTo>`, ['9']],
  [`<Not><PropertyIsNotEqualTo>${name}${is(9)}</PropertyIsNotEqualTo></Not>`, ['9', null]],
  [
    `<Or><PropertyIsNull>${name}</PropertyIsNull><PropertyIsGreaterThan>${name}${is(9)}</PropertyIsGreaterThan></Or>`,
    ['10', null],
  ],
])('in SQLite, the filter %s selects %j', async (filter, expected) => {
  const [[rule]] = (await readSld(new MemoryBlob(sld(`<Rule><Filter>${filter}</Filter><LineSymbolizer/></Rule>`))))
    .vector;
  const code = `import json, sqlite3, sys
rows = sqlite3.connect(":memory:")
rows.execute("CREATE TABLE t (c TEXT)")
rows.executemany("INSERT INTO t VALUES (?)", [["a%*bc"], ["ab*bc"], ["it's"], ["ÑUñOA"], ["9"], ["10"], [None]])
print(json.dumps([c for (c,) in rows.execute("SELECT c FROM t WHERE " + sys.argv[1])]))`;
  const condition = conditionOf(rule.filter, new Map([['p', 'c']]));
  expect(JSON.parse(String(execFileSync('/usr/bin/python3', ['-c', code, condition])))).toEqual(expected);
});
