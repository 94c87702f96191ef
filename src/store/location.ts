/** `s3` for `s3://bucket/key`, and undefined for a path. */
export function schemeOf(location: string): string | undefined {
  return /^([a-z][a-z\d+.-]+):\/\//i.exec(location)?.[1]?.toLowerCase();
}

/** A location as it may be shown or stored: a URL loses its user, password, query string and fragment. */
export function withoutSecrets(location: string): string {
  const scheme = schemeOf(location);
  if (!scheme) return location;
  // In S3, `?` and `#` belong to the key or the pattern. A secret key may hold slashes.
  if (scheme === "s3") return location.replace(/\/\/[^/@]*:[^@]*@/, "//");
  // Where it is malformed, nothing tells which part is the password.
  if (!URL.canParse(location)) return `${scheme}://…`;
  return location.replace(/\/\/[^/?#]*@/, "//").replace(/[?#].*/s, "");
}
