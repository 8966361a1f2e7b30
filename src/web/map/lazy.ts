import { lazy } from '../ui/lazy.js';

export const BoxMap = lazy(async () => (await import('./box-map.js')).BoxMap);
export const FootprintMap = lazy(async () => (await import('./footprint-map.js')).FootprintMap);
export const RasterMap = lazy(async () => (await import('./raster-map.js')).RasterMap);
export const TableMap = lazy(async () => (await import('./table-map.js')).TableMap);
export const TileMap = lazy(async () => (await import('./tile-map.js')).TileMap);
export const VectorMap = lazy(async () => (await import('./vector-map.js')).VectorMap);
