/** A cluster's blobs are in a folder whose name is this and the name of its database. */
export const JOBS_FOLDER_START = 'jobs-';

/** What `--s3` names. */
export function s3Place(url: string): { bucket: string; folders: string[] } {
  const [bucket = '', ...folders] = url.replace('s3://', '').split('/').filter(Boolean);
  return { bucket, folders };
}

/** Whether a key is among the blobs of a cluster that has this `--s3`. Some stores ignore case and doubled slashes. */
export function isJobData(s3: string, bucket: string, key: string): boolean {
  const own = s3Place(s3.toLowerCase());
  const names = key.toLowerCase().split(/[/\\]/).filter(Boolean);
  const [folder = '', ...rest] = names.slice(own.folders.length);
  return (
    bucket.toLowerCase() === own.bucket &&
    own.folders.every((name, index) => names[index] === name) &&
    folder.startsWith(JOBS_FOLDER_START) &&
    rest.length > 0
  );
}
