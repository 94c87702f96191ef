/** The longest CSV or JSON record, as UTF-8. A quote left open is refused here, not at the end of memory. */
export const MAX_RECORD_BYTES = 64 << 20;

/** The width of an Excel sheet. A table has at most 4,096, which `--columns` can choose. */
export const MAX_COLUMNS = 16_384;

export const MAX_JSON_DEPTH = 512;
