import { posix } from 'node:path';
import { Unavailable } from '../common/errors.js';
import type { ContainerPlan } from './invocation.js';

const DEFAULT_WORKING_DIRECTORY = '/work';
/** The HOME of a user who has none. */
export const SPARE_HOME = '/home/dockwps';
export const DEFAULT_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

export interface Image {
  id: string;
  entrypoint: string[];
  /** Its CMD. */
  defaultArguments: string[];
  user: string;
  workingDirectory: string;
  labels: Record<string, string>;
  environment: Record<string, string>;
  /** Such as linux/amd64, or linux/arm/v7. */
  platform: string;
  /** The folders that it declares as volumes. */
  volumes?: string[];
}

/** A plan with its image pinned, and the image's defaults filled in. */
export interface PinnedPlan extends ContainerPlan {
  imageId: string;
  entrypoint: string[];
  defaultArguments: string[];
  workingDirectory: string;
  user: string;
  /** The variables of the image and the plan together, but for the secret ones. */
  variables: Record<string, string>;
  imageVolumes?: string[];
}

export function pinPlan(plan: ContainerPlan, image: Image): PinnedPlan {
  const imageFolder = image.workingDirectory === '/' ? '' : image.workingDirectory;
  return {
    ...plan,
    imageId: image.id,
    entrypoint: plan.entrypoint ?? image.entrypoint,
    defaultArguments: image.defaultArguments,
    workingDirectory: plan.workingDirectory ?? (imageFolder || DEFAULT_WORKING_DIRECTORY),
    user: plan.user ?? ((/^(root|0)?(:|$)/.test(image.user) && plan.insteadOfRoot) || image.user),
    variables: { ...image.environment, ...plan.environment },
    imageVolumes: image.volumes,
  };
}

export function absolutePath(plan: PinnedPlan, path: string): string {
  return posix.resolve(plan.workingDirectory, path);
}

/** Throws if the image is for another platform. */
export function forPlatform(image: Image, reference: string, platform?: string): Image {
  const plain = (name: string): string => `${name.replace('x86_64', 'amd64').replace('aarch64', 'arm64')}/`;
  const [has, wanted] = [plain(image.platform), plain(platform ?? 'linux')];
  // Either may leave out the variant.
  if (!platform || has.startsWith(wanted) || wanted.startsWith(has)) return image;
  const remedy = `Pull or build it with --platform ${platform}`;
  throw new Unavailable('platform', `The image ${reference} is for ${image.platform}, not ${platform}. ${remedy}.`);
}

/** The fields of a user's or a group's row in the text of /etc/passwd or /etc/group. */
export function accountIn(list: string, nameOrId: string): string[] | undefined {
  const rows = list.split('\n').map((row) => row.split(':'));
  return rows.find((fields) => fields[0] === nameOrId || fields[2] === nameOrId);
}
