import { ServiceError } from '../../common/errors.js';
import type { CommandLineTool } from '../model.js';

export interface ImageSettings {
  defaultImage?: string;
  /** Each is FROM=TO. */
  imageAlias: string[];
}

export function aliasOf(image: string, { imageAlias }: ImageSettings): string | undefined {
  return imageAlias.findLast((each) => each.startsWith(`${image}=`))?.slice(image.length + 1);
}

export function imageOf({ requirements, place }: CommandLineTool, settings: ImageSettings): string {
  const named = requirements.DockerRequirement?.image;
  const image = named ? (aliasOf(named, settings) ?? named) : settings.defaultImage;
  if (image) return image;
  throw new ServiceError(
    'processUnavailable',
    `${place}: the tool names no image. Give it a DockerRequirement, or name one with --default-image.`,
  );
}
