/** What `init` writes for one language, apart from what all have in common. */
export interface Starter {
  base: string;
  script?: { name: string; text: string };
  keys: object;
}

const AS_ARGUMENT = { useAs: 'commandLineArgument' };
const NUMBERS = {
  title: 'numbers',
  abstract: 'One on each line',
  type: 'file',
  mimeType: 'text/plain',
  ...AS_ARGUMENT,
};

const SCALED_MEAN = {
  abstract: 'The mean of a list of numbers, times a factor.',
  input: [NUMBERS, { title: 'factor', type: 'double', ...AS_ARGUMENT, default: 1 }],
  output: [{ title: 'mean', type: 'double', readFrom: 'stdout' }],
  examples: { doubled: { numbers: { file: 'example.txt' }, factor: 2 } },
};

export const EXAMPLE = '9\n1\n5\n';

export const STARTERS: Record<string, Starter> = {
  python: {
    base: 'python:3-slim',
    script: {
      name: 'main.py',
      text: `import statistics
import sys

path, factor = sys.argv[1:]
with open(path) as lines:
    numbers = [float(line) for line in lines if line.strip()]
print(statistics.mean(numbers) * float(factor))
`,
    },
    keys: { commandToExecute: 'python3 /opt/main.py', stderrHandler: 'pythonTraceback', ...SCALED_MEAN },
  },
  r: {
    base: 'r-base',
    script: {
      name: 'main.R',
      text: `arguments <- commandArgs(trailingOnly = TRUE)
numbers <- scan(arguments[1], quiet = TRUE)
cat(mean(numbers) * as.numeric(arguments[2]), "\\n")
`,
    },
    keys: { commandToExecute: 'Rscript /opt/main.R', stderrHandler: 'rError', ...SCALED_MEAN },
  },
  command: {
    base: 'debian:stable-slim',
    keys: {
      commandToExecute: 'sort -n',
      abstract: 'Sorts a list of numbers.',
      input: [{ title: 'reverse', type: 'boolean', ...AS_ARGUMENT, commandLineFlag: '-r', default: false }, NUMBERS],
      output: [{ title: 'sorted', type: 'file', mimeType: 'text/plain', extension: 'txt', readFrom: 'stdout' }],
      examples: { falling: { numbers: { file: 'example.txt' }, reverse: true } },
    },
  },
};
