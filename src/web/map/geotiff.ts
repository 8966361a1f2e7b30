import {
  BaseClient,
  type BaseResponse,
  fromArrayBuffer,
  fromCustomClient,
  type GeoTIFF,
  type GeoTIFFImage,
} from 'geotiff';
import type { Extent } from 'ol/extent.js';
import { open, request } from '../api/http.js';
import { COLOURS, type Colour, colourAt, GREYS, paint, type Range, rangeOf } from '../ui/ramp.js';

const SIDE = 1536;
const MAX_PIXELS = 50e6;

export interface Raster {
  full: GeoTIFFImage;
  /** The smallest overview that is still sharp. */
  reduced: GeoTIFFImage;
  extent: Extent;
  crs?: string;
  hasColours: boolean;
}

export interface Picture {
  url: string;
  legend?: { range: Range; ramp: Colour[] };
}

const longSide = (image: GeoTIFFImage): number => Math.max(image.getWidth(), image.getHeight());

async function overviewOf(tiff: GeoTIFF, full: GeoTIFFImage): Promise<GeoTIFFImage> {
  let best = full;
  for (let index = 1; index < (await tiff.getImageCount()); index++) {
    const image = await tiff.getImage(index);
    // Masks repeat the size of the image before them, and so are passed over.
    if (longSide(image) >= SIDE && longSide(image) < longSide(best)) best = image;
  }
  return best;
}

/** Reads ranges through the page's own requests, which carry the token. */
class Client extends BaseClient {
  override async request({ headers, signal }: RequestInit = {}): Promise<BaseResponse> {
    const response = await request(this.url, { headers: headers as Record<string, string>, signal });
    return {
      ok: response.ok,
      status: response.status,
      getHeader: (name) => response.headers.get(name) ?? undefined,
      getData: () => response.arrayBuffer(),
    };
  }
}

export async function openRaster(url: string): Promise<Raster> {
  const options = { allowFullFile: true, blockSize: 2 ** 20 } as Parameters<typeof fromCustomClient>[1];
  const tiff = url.startsWith('data:')
    ? await fromArrayBuffer(await (await open(url)).arrayBuffer())
    : await fromCustomClient(new Client(url), options);
  const full = await tiff.getImage();
  const reduced = await overviewOf(tiff, full);
  if (reduced.getWidth() * reduced.getHeight() > MAX_PIXELS) {
    throw new Error('It has over 50 million cells and no overviews, too many to show here. Download it instead.');
  }
  const tags = full.getFileDirectory();
  const isPlaced = tags.hasTag('ModelTiepoint') || tags.hasTag('ModelTransformation');
  const keys = full.getGeoKeys();
  const code = keys?.GTModelTypeGeoKey === 1 ? keys.ProjectedCSTypeGeoKey : keys?.GeographicTypeGeoKey;
  return {
    full,
    reduced,
    extent: isPlaced ? full.getBoundingBox() : [0, 0, full.getWidth(), full.getHeight()],
    crs: isPlaced && code && code !== 32767 ? `EPSG:${code}` : undefined,
    hasColours: (tags.getValue('PhotometricInterpretation') ?? 0) > 1 && full.getBitsPerSample() === 8,
  };
}

/** One band stretched from its least to its greatest value or, with no band, the image's own colours. */
export async function drawRaster({ full, reduced }: Raster, band?: number): Promise<Picture> {
  const scale = Math.min(1, SIDE / longSide(reduced));
  const [width = 1, height = 1] = [reduced.getWidth(), reduced.getHeight()].map((side) => Math.ceil(side * scale));
  if (band === undefined) {
    const bytes = (await reduced.readRGB({ width, height, interleave: true, enableAlpha: true })) as Uint8Array;
    const samples = bytes.length / (width * height);
    const colourOf = (at: number): Colour | undefined =>
      samples > 3 && bytes[at + 3] === 0 ? undefined : ([bytes[at], bytes[at + 1], bytes[at + 2]] as Colour);
    return { url: paint(width, height, (pixel) => colourOf(pixel * samples)) };
  }
  const cells = (await reduced.readRasters({ width, height, samples: [band], interleave: true })) as ArrayLike<number>;
  const noData = full.getGDALNoData() ?? Number.NaN;
  const values = Float64Array.from(cells, (cell) =>
    cell === noData || cell === Math.fround(noData) ? Number.NaN : cell,
  );
  const range = rangeOf(values) ?? [0, 0];
  const ramp = full.getBitsPerSample(band) <= 8 ? GREYS : COLOURS;
  const url = paint(width, height, (pixel) => {
    const value = values[pixel] as number;
    return Number.isFinite(value) ? colourAt(value, range, ramp) : undefined;
  });
  return { url, legend: { range, ramp } };
}
