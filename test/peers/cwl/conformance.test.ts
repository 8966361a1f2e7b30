// The CWL v1.2 conformance suite, run as its own runner does it: one command for each test.
import { beforeAll, describe, expect, test } from 'vitest';
import { dockwps } from '../../support/cli.js';
import { buildStandIns, DEBIAN, STAND_INS } from '../../support/cwl-images.js';
import { difference, parseExactly } from '../../support/cwl-rules.js';
import { temporaryFolder } from '../../support/files.js';
import { noSharedData, sharedPath, sharedText } from '../../support/shared-data.js';

const SUITE = noSharedData ? [{ id: 'every test' }] : parseExactly(sharedText('cwl/conformance/index.json'));
const IMAGES = [
  '--default-image',
  DEBIAN,
  ...Object.entries(STAND_INS).flatMap((pair) => ['--image-alias', pair.join('=')]),
];

/** The suite takes any failure for a pass. Here it must be the one that the test is about. */
const REASONS = [
  [/^expression_any_nodefaultany$/, /The input "i1" is required/],
  [/^any_without_defaults/, /The input "in" is required/],
  [/^(filesarray_secondaryfiles2|secondary_files_missing)$/, /lacks its secondary file/],
  [/^wf_step_access_undeclared_param$/, /there is no "in2" in inputs/],
  [
    /^input_records_file_entry_with_format_and_bad/,
    /expected a file of the format http:\/\/example.com\/format\d, found http:\/\/example.com\/formatZ/,
  ],
  [/^timelimit_invalid$/, /timelimit: expected a number that is not negative/],
  [/^timelimit_/, /timed out: it was stopped after \d s \(ToolTimeLimit/],
  [/^glob_outside/, /the glob "\/etc\/passwd" leads out of the output directory/],
  [/^illegal_symlink$/, /"symlink.txt" is a link to "\/tmp\/original.txt"/],
  [/^first_non_null_all_null/, /first_non_null expected a value that is not null/],
  [/^(pass_through_required_fail|the_only_non_null_multi_true)/, /the_only_non_null expected exactly one value/],
  [/^all_non_null_multi_with_non_array_output/, /out1: expected string, but "step1\/out1" gives an array of string/],
  [/^conditionals_non_boolean_fail/, /when: expected true or false, found 1/],
  [/^invalid_syntax_v11_uses_v12_tool$/, /coresMin: a fraction needs cwlVersion v1.2/],
  [/^invalid_syntax_v11_uses_v12_workflow$/, /when: it needs cwlVersion v1.2/],
  [/^invalid_syntax_(v10_uses_v12|mixed_v12)_workflow$/, /needs cwlVersion v1.[12] or later, and this is v1.0/],
  [/^loadcontents_limit$/, /loadContents reads 64 KiB at most/],
  [/^iwd-container-entryname[23]$/, /the absolute path .* needs DockerRequirement under "requirements"/],
  [/^iwd-container-entryname4$/, /expected a name inside the working directory, found "\.\.\//],
  [/^params_broken_null$/, /there is no "something" in null/],
  [/^capture_files$/, /The output "result" is invalid: item \d: expected File, found the Directory/],
];

describe.skipIf(noSharedData)('the CWL conformance suite', () => {
  beforeAll(buildStandIns);

  test.concurrent.for(SUITE.map((each) => [each.id, each]))(
    '%s',
    { timeout: 120_000 },
    async ([id, { tool, job, output, should_fail }]) => {
      const args = ['cwl', ...IMAGES, `--outdir=${temporaryFolder()}`, '--quiet', tool, ...(job ? [job] : [])];
      const { code, stdout, stderr } = await dockwps(args, { cwd: sharedPath('cwl/conformance') });
      if (should_fail) {
        expect(code).toBe(1);
        expect(stderr).toMatch(REASONS.find(([ids]) => ids.test(id))[1]);
      } else {
        expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
        expect(difference(output, parseExactly(stdout))).toBeUndefined();
      }
    },
  );
});

test('the comparison notices a wrong value, an extra one, a wrong file and a lost digit', () => {
  const path = `${temporaryFolder({ 'a.txt': 'x' })}/a.txt`;
  const file = { class: 'File', path, size: 1, checksum: 'sha1$11f6ad8ec52a2984abaafd7c3b516503785c2072' };
  expect(
    difference({ a: { class: 'File', location: 'a.txt', size: 1 }, b: 'Any' }, { a: file, b: 2, c: null }),
  ).toBeUndefined();
  expect(difference({ a: 1 }, { a: 2 })).toMatch(/output.a/);
  expect(difference({}, { a: 2 })).toMatch(/output.a/);
  expect(difference({ class: 'File', location: 'b.txt' }, file)).toMatch(/expected the name/);
  expect(difference({ class: 'File' }, { ...file, size: 2 })).toMatch(/on disk/);
  expect(difference(parseExactly('[9007199254740993]'), parseExactly('[9007199254740992]'))).toMatch(/output\[0\]/);
});
