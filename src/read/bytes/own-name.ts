import { basename } from "node:path";

/** A file's name without its folders and extensions: `in/sales.csv.gz` gives `sales`. */
export function ownNameOf(path: string): string {
  const name = basename(path);
  const unpacked = name.replace(/\.(gz|gzip|zst|zstd|bz2|xz)$/i, "");
  return unpacked.replace(/(\.(snappy|gz|zstd|lz4|brotli))?\.[a-z][a-z\d]*$/i, "") || name;
}
