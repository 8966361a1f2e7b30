/** A URL as it may be shown or stored: with no user name or password. */
export function withoutLogin(url: string): string {
  return url.replace(/\/\/[^/?#]*@/, '//');
}
