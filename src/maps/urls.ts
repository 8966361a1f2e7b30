import { type Facts, frameOf, type View } from './layer.js';

const LONG_SIDE = 768;
const SHORTEST_SIDE = 16;

/** Which output of which job a layer shows. */
export interface LayerId {
  jobId: string;
  output: string;
}

export function collectionId({ jobId, output }: LayerId): string {
  return `${jobId}.${output}`;
}

export function mapsUrl(baseUrl: string, id: LayerId): string {
  return `${baseUrl}/maps/${encodeURIComponent(collectionId(id))}`;
}

export function tilesUrl(baseUrl: string, id: LayerId, { band }: Pick<View, 'band'> = {}): string {
  return `${mapsUrl(baseUrl, id)}/tiles/{z}/{x}/{y}.png${band ? `?band=${band}` : ''}`;
}

/** A picture of the whole layer. Its first keys are in the spelling and the order that RIESGOS's clients know. */
export function getMapUrl(baseUrl: string, id: LayerId, { name }: View, facts: Facts): string {
  const frame = frameOf(facts);
  const sides = [frame[2] - frame[0], frame[3] - frame[1]];
  const [width, height] = sides.map((side) =>
    Math.max(SHORTEST_SIDE, Math.round((LONG_SIDE * side) / Math.max(...sides))),
  );
  const picture = `width=${width}&height=${height}&bbox=${frame.join().replaceAll('+', '')}&srs=EPSG:4326`;
  return `${mapsUrl(baseUrl, id)}/wms?Service=WMS&Request=GetMap&Version=1.1.1&layers=${name}&format=image/png&${picture}&styles=&transparent=true`;
}

export function legendUrl(baseUrl: string, id: LayerId, { name }: View): string {
  return `${mapsUrl(baseUrl, id)}/wms?service=WMS&version=1.1.1&request=GetLegendGraphic&format=image/png&layer=${name}`;
}
