/** A struct of Thrift's compact protocol: its fields by id, and where it lies. */
export interface Struct {
  readonly fields: readonly Value[];
  readonly start: number;
  readonly end: number;
}

export type Value = boolean | number | Buffer | Struct | Value[] | undefined;

const [TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, STRUCT] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12];

/** Reads the struct at the start of `bytes`. Throws on anything else. */
export function readStruct(bytes: Buffer): Struct {
  let at = 0;
  const byte = (): number => bytes.readUInt8(at++);
  const unsigned = (): number => {
    for (let value = 0, weight = 1; ; weight *= 128) {
      const next = byte();
      value += (next & 0x7f) * weight;
      if (next < 0x80) return value;
    }
  };
  const signed = (zigzag = unsigned()): number => (zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2);
  const take = (count: number): Buffer => bytes.subarray(at, (at += count));

  function list(): Value[] {
    const header = byte();
    const type = header & 0x0f;
    const items: Value[] = [];
    for (let left = header >> 4 === 15 ? unsigned() : header >> 4; left > 0; left--) {
      items.push(type <= FALSE ? byte() === TRUE : value(type));
    }
    return items;
  }

  function struct(): Struct {
    const start = at;
    const fields: Value[] = [];
    for (let id = 0, header = byte(); header !== 0; header = byte()) {
      id = header >> 4 ? id + (header >> 4) : signed();
      fields[id] = value(header & 0x0f);
    }
    return { fields, start, end: at };
  }

  function value(type: number): Value {
    if (type === TRUE || type === FALSE) return type === TRUE;
    if (type === BYTE) return byte();
    if (type === I16 || type === I32 || type === I64) return signed();
    if (type === DOUBLE) return take(8).readDoubleLE();
    if (type === BINARY) return take(unsigned());
    if (type === LIST || type === SET) return list();
    if (type === STRUCT) return struct();
    throw new RangeError(`unknown Thrift type ${type}`);
  }

  return struct();
}

/** Writes a struct whose fields have ids below 16, and are bytes or 32-bit integers that are not negative. */
export function writeStruct(fields: readonly (number | Buffer | undefined)[]): Buffer {
  const varint = (value: number): number[] =>
    value < 0x80 ? [value] : [(value % 0x80) | 0x80, ...varint(value >>> 7)];
  const parts: Buffer[] = [];
  let lastId = 0;
  fields.forEach((field, id) => {
    if (field === undefined) return;
    const delta = (id - lastId) << 4;
    if (typeof field === "number") parts.push(Buffer.from([delta | I32, ...varint(2 * field)]));
    else parts.push(Buffer.from([delta | BINARY, ...varint(field.length)]), field);
    lastId = id;
  });
  return Buffer.concat([...parts, Buffer.from([0])]);
}
