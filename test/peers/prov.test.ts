import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../support/cli.js';
import { temporaryFolder } from '../support/files.js';
import { tracedJob } from '../support/prov.js';

const READER = `
import json, sys
from prov.model import ProvActivity, ProvDocument, ProvElement, ProvRelation
from prov.identifier import QualifiedName
document = ProvDocument.deserialize(sys.argv[1])
declared = {each.identifier for each in document.get_records(ProvElement)}
ends = [value for each in document.get_records(ProvRelation) for _, value in each.formal_attributes if isinstance(value, QualifiedName)]
print(json.dumps({
    'records': len(document.get_records()),
    'relationsWithoutEnds': [str(each) for each in document.get_records(ProvRelation) if each.args[0] is None],
    'undeclared': [str(end) for end in ends if end not in declared],
    'timed': sorted(str(each.label) for each in document.get_records(ProvActivity) if each.get_startTime() <= each.get_endTime()),
    'survivesXml': ProvDocument.deserialize(content=document.serialize(format='xml'), format='xml') == document,
}))`;

test("Python's prov reads every record of a workflow's provenance, and every relation has its ends", async () => {
  const { prov } = await tracedJob();
  const file = join(temporaryFolder({ 'prov.json': prov.text }), 'prov.json');
  const { code, stdout, stderr } = await execute('/usr/bin/python3', ['-c', READER, file]);
  expect(code, stderr).toBe(0);
  const { prefix: _, ...records } = prov.json;
  expect(JSON.parse(stdout)).toEqual({
    records: Object.values(records).flatMap(Object.keys).length,
    relationsWithoutEnds: [],
    undeclared: [],
    timed: ['add', 'add', 'add-2', 'join', 'join', 'signed', 'twice'],
    survivesXml: true,
  });
});
