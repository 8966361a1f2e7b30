/** The same name however it is written: "docker.io/library/debian" is "debian". */
function plain(name: string): string {
  return name.replace(/^(index\.)?docker\.io\/(library\/)?(?=[^*])|^library\/(?=[^*])/, '');
}

/**
 * Whether one of --allow-image's patterns names the image. A `*` stays within one part of the name, so that it cannot
 * reach into another registry's, except that a last part of only `*` takes all that follows. With no tag, any will do.
 */
export function isAllowedImage(image: string, patterns: string[]): boolean {
  const name = plain(image);
  const tagged = /[:@][^/]*$/.test(name) ? name : `${name}:latest`;
  return patterns.some((pattern) => {
    const source = plain(pattern)
      .split('/')
      .map((part, index, parts) =>
        part === '*' && index === parts.length - 1 ? '.*' : part.replace(/[^\w*]/g, '\\$&').replaceAll('*', '[^/]*'),
      )
      .join('/');
    return new RegExp(`^${source}([:@][^/]*)?$`).test(tagged);
  });
}
