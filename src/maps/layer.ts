import type { Rgba } from '../formats/sld.js';

/** West, south, east and north, or the same in another CRS with x first. */
export type Extent = [number, number, number, number];

/** What is known of a band's or a property's values. */
export interface Theme {
  name: string;
  range?: [low: number, high: number] | null;
  categories?: (number | string)[] | null;
  palette?: Rgba[] | null;
}

export interface RasterFacts {
  kind: 'raster';
  extent: Extent;
  crs: string;
  ownExtent: Extent;
  size: [columns: number, rows: number];
  bands: Theme[];
  /** Set if the first three bands are red, green and blue. */
  colours: 'bytes' | 'stretched' | null;
  alphaBand: number | null;
  /** Whether its cells can hold more than a float of 32 bits. */
  isWide: boolean;
  hasNoDataValue: boolean;
}

export interface VectorFacts {
  kind: 'vector';
  extent: Extent;
  count: number;
  /** 0 for points, 1 for lines and 2 for polygons. */
  dimensions: number[];
  theme: Theme | null;
  /** The median, in degrees. */
  polygonSize: number | null;
  columns: [property: string, column: string][];
}

/** What the scripts in docker/mapserver find out. `extent` is in degrees. */
export type Facts = RasterFacts | VectorFacts;

/** One picture of a result. A raster with several bands has one more for each. */
export interface View {
  /** Its name in WMS. */
  name: string;
  band?: number;
  /** The band's own name. */
  title?: string;
}

export const WORKSPACE = 'dockwps:';
const LEAST_DEGREES = 0.001;

/** The main view first. A name may stand in a list, a URL and a file's name. */
export function viewsOf(output: string, facts: Facts): [View, ...View[]] {
  const name = WORKSPACE + output.replace(/[^\w.-]/g, '_').replace(/^[^a-z_]/i, '_$&');
  const bands = facts.kind === 'raster' && facts.bands.length > 1 ? facts.bands : [];
  return [{ name }, ...bands.map((band, at) => ({ name: `${name}.${at + 1}`, band: at + 1, title: band.name }))];
}

/** An extent that has an area, and a margin for the symbols of features at its edge. */
export function frameOf({ kind, extent: [west, south, east, north] }: Facts): Extent {
  const margin = kind === 'raster' ? 0 : Math.max(LEAST_DEGREES, 0.03 * Math.max(east - west, north - south));
  return [west - margin, south - margin, east + margin, north + margin];
}
