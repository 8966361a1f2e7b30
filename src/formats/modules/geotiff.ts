import type { Format } from '../format.js';
import { tiffTags } from '../tiff-tags.js';

const GEO_KEYS = 34_735;
/** Tie points, a transformation matrix, and rational polynomial coefficients. */
const POSITIONS = [33_922, 34_264, 50_844];

export const geotiff: Format = {
  name: 'geotiff',
  label: 'GeoTIFF',
  mimeTypes: ['image/geotiff', 'image/tiff', 'image/tiff; application=geotiff'],
  registeredType: 'image/tiff; application=geotiff',
  aliases: [
    'image/tif',
    'image/geo+tiff',
    'image/x-geotiff',
    'image/x-tiff',
    'application/geotiff',
    'application/x-geotiff',
    'application/x-ogc-geotiff',
  ],
  syntax: 'binary',
  extension: 'tif',
  keywords: ['geotiff', 'geotiff64'],
  base64Keyword: 'geotiff64',
  signature: { raw: /^(II[*+]\0|MM\0[*+])/, base64: /^\s*(SUk[qr]|TU0A)/, label: 'a TIFF file' },
  async warnings(blob) {
    const tags = await tiffTags(blob);
    if (!tags) return ['The TIFF file is cut short or damaged.'];
    if (!tags.includes(GEO_KEYS))
      return ['The TIFF file has no CRS. One in a file beside it, such as an .aux.xml or a .prj, is not passed on.'];
    return POSITIONS.some((tag) => tags.includes(tag))
      ? []
      : ['The TIFF file has a CRS, but does not say where it lies.'];
  },
  isRaster: true,
  program: {},
  write: {
    grid: async (grid) =>
      (await import('../gdal/raster.js')).writeRaster(grid, ['-of', 'GTiff', '-co', 'COMPRESS=DEFLATE']),
  },
};
