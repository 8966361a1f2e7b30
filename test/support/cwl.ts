import { IMAGES } from './images.js';

export const IN_IMAGE = { DockerRequirement: { dockerPull: IMAGES.plain } };
export const JS = { InlineJavascriptRequirement: {} };
export const FEATURES = {
  ...JS,
  ScatterFeatureRequirement: {},
  SubworkflowFeatureRequirement: {},
  MultipleInputFeatureRequirement: {},
  StepInputExpressionRequirement: {},
};

/** A tool whose shell script gets its bound inputs as arguments. */
export const shell = (script, inputs = {}, outputs = {}, { requirements = {}, ...more } = {}) => ({
  ...{ cwlVersion: 'v1.2', class: 'CommandLineTool', baseCommand: ['sh', '-c', script, 'sh'], inputs, outputs },
  requirements: { ...IN_IMAGE, ...requirements },
  ...more,
});

export const expression = (code, inputs = {}, outputs = { out: 'Any' }) => ({
  ...{ cwlVersion: 'v1.2', class: 'ExpressionTool', requirements: JS, inputs, outputs },
  expression: code,
});

export const workflow = (inputs, outputs, steps, more = {}) => ({
  ...{ cwlVersion: 'v1.2', class: 'Workflow', requirements: FEATURES, inputs, outputs, steps },
  ...more,
});

export const bound = (type, position = 0, more = {}) => ({ type, inputBinding: { position }, ...more });
export const globbed = (type, glob, more = {}) => ({ type, outputBinding: { glob }, ...more });

/** The keys of a tool whose output "out" is the text of its stdout. */
export const PRINTED = {
  out: { type: 'string', outputBinding: { glob: 'printed', loadContents: true, outputEval: '$(self[0].contents)' } },
};
export const printing = (script, inputs = {}, more = {}) =>
  shell(script, inputs, PRINTED, { stdout: 'printed', ...more });

export const asFiles = (documents) =>
  Object.fromEntries(Object.entries(documents).map(([name, content]) => [`${name}.cwl`, content]));
