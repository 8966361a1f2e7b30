export interface Feature {
  type: 'Feature';
  id?: string | number;
  geometry: { type: string; coordinates: number[] } | null;
  properties: Record<string, unknown> | null;
}

/** Tells the caller of something that a conversion could not carry over. */
export type Note = (message: string) => void;

export function pointFeature(position: number[] | undefined, properties: Feature['properties'], id?: string): Feature {
  return { type: 'Feature', id, geometry: position ? { type: 'Point', coordinates: position } : null, properties };
}

export function writeFeatures(features: Feature[]): string {
  return `{"type":"FeatureCollection","features":[\n${features.map((feature) => JSON.stringify(feature)).join(',\n')}\n]}\n`;
}

/** The features of a collection, a bare feature or a bare geometry. */
export function featuresOf(json: unknown): Feature[] {
  const { type, features } = json as { type: string; features: Feature[] };
  if (type === 'FeatureCollection') return features;
  return [
    type === 'Feature' ? (json as Feature) : { type: 'Feature', geometry: json as Feature['geometry'], properties: {} },
  ];
}
