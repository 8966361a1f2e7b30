import { type Conversion, type Format, XML_SYNTAX } from '../format.js';
import { withoutDeclaration } from '../xml-text.js';
import { readTree, type Tree } from '../xml-tree.js';
import { geojson } from './geojson.js';
import { GML_VERSIONS } from './gml.js';
import { readQuakeMl, writeOldDialect, writeQuakeMl } from './quakeml/dialects.js';
import { eventsToFeatures, featuresToEvents } from './quakeml/features.js';

const SCHEMA = 'http://quakeml.org/xmlns/quakeml/1.2/QuakeML-1.2.xsd';

async function readEvents({ blob, maxDepth, note }: Conversion): Promise<Tree> {
  return readQuakeMl(await readTree(blob.chunks(), maxDepth), note);
}

function dialect(write: (parameters: Tree) => string): typeof XML_SYNTAX & Pick<Format, 'read' | 'write'> {
  return {
    ...XML_SYNTAX,
    read: {
      tree: readEvents,
      async features(conversion) {
        const features = eventsToFeatures(await readEvents(conversion), conversion.note);
        if (!conversion.asRiesgos) return features;
        return features.map((each) => ({ ...each, properties: { publicID: each.id, ...each.properties } }));
      },
    },
    write: { tree: write, features: (features, note) => write(featuresToEvents(features, note)) },
  };
}

export const olderQuakeml: Format = {
  ...dialect(writeOldDialect),
  name: 'nonValidQuakeml',
  label: 'the older QuakeML',
  // RIESGOS's clients ask for it by these words.
  schema: `${SCHEMA} (original; not conform to schema)`,
  roots: ['eventParameters'],
  detect: (_head, root) => root?.name === 'eventParameters' && !root.namespace,
};

const OTHERS = [olderQuakeml, geojson, ...GML_VERSIONS];

export const quakeml: Format = {
  ...dialect(writeQuakeMl),
  name: 'quakeml',
  label: 'QuakeML',
  schema: SCHEMA,
  roots: ['quakeml', 'eventParameters'],
  program: { from: OTHERS, to: OTHERS, dialects: [olderQuakeml], normalize: withoutDeclaration },
};
