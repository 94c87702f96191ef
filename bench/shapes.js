// The benchmark's tables. A shape's `row(random, index)` gives each value as the server would print it, or null.

const words = (text) => text.split(" ");
const QUALITIES = words("Steel Oak Wool Compact Folding Classic Café Outdoor Slim Recycled");
const THINGS = words("kettle lamp blanket chair backpack grinder notebook speaker bottle shelf");
const PLACES = ["Germany", "France", "Japan", "Brazil", "Canada", "Türkiye", "India", "Kenya", "Spain", "Norway"];
const CURRENCIES = words("EUR USD JPY GBP");
const NOTES = ["Leave at the door", "Fragile, this side up", 'Ring at "Müller"', "Call before delivery"];
const PROSE = words('the order arrived late, but well packed and "as described" naïve support replied; refund\nthanks');
const YEAR_START = Date.UTC(2024, 0, 1);
const DAY_MS = 86_400_000;

const pick = (random, list) => list[random(list.length)];
const cents = (amount) => `${Math.floor(amount / 100)}.${String(amount % 100).padStart(2, "0")}`;
const dateTime = (ms) => new Date(ms).toISOString().slice(0, 19).replace("T", " ");
const date = (ms) => dateTime(ms).slice(0, 10);
const columns = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));

export const ORDERS = {
  name: "orders",
  seed: 1,
  columns: columns({
    line_id: "BIGINT",
    order_id: "BIGINT",
    line_no: "SMALLINT",
    customer_id: "INT",
    sku: "VARCHAR(16)",
    product: "VARCHAR(64)",
    quantity: "SMALLINT",
    unit_price: "DECIMAL(10,2)",
    discount: "DECIMAL(4,2)",
    total: "DECIMAL(12,2)",
    currency: "VARCHAR(8)",
    country: "VARCHAR(32)",
    ordered_at: "DATETIME",
    shipped_on: "DATE",
    is_gift: "BOOLEAN",
    note: "VARCHAR(200)",
  }),
  row(random, index) {
    const [quantity, price, percent] = [1 + random(20), 99 + random(50_000), 5 * random(6)];
    const ordered = YEAR_START + random(366 * 86_400) * 1000;
    return [
      `${index + 1}`,
      `${5_000_000 + Math.floor(index / 4)}`,
      `${1 + (index % 4)}`,
      `${1 + random(250_000)}`,
      `SKU-${10_000 + random(90_000)}`,
      `${pick(random, QUALITIES)} ${pick(random, THINGS)}`,
      `${quantity}`,
      cents(price),
      cents(percent),
      cents(Math.round((quantity * price * (100 - percent)) / 100)),
      pick(random, CURRENCIES),
      pick(random, PLACES),
      dateTime(ordered),
      random(10) === 0 ? null : date(ordered + random(8) * DAY_MS),
      random(12) === 0 ? "1" : "0",
      random(2) === 0 ? null : pick(random, NOTES),
    ];
  },
};

/** Other order lines, whose keys start after the first `offset`. */
export function laterOrders(offset) {
  return { ...ORDERS, name: `orders-after-${offset}`, seed: 2, row: (random, n) => ORDERS.row(random, n + offset) };
}

/** The same order lines, with their keys in random order. */
export function shuffledOrders(count) {
  let keys;
  const shuffle = (random) => {
    const order = Int32Array.from({ length: count }, (_, index) => index);
    for (let last = count - 1; last > 0; last--) {
      const other = random(last + 1);
      [order[last], order[other]] = [order[other], order[last]];
    }
    return order;
  };
  const row = (random, index) => ORDERS.row(random, (index === 0 ? (keys = shuffle(random)) : keys)[index]);
  return { ...ORDERS, name: "shuffled-orders", row };
}

const hex = (random, digits) =>
  random(16 ** digits)
    .toString(16)
    .padStart(digits, "0");

export const UUID_ORDERS = {
  ...ORDERS,
  name: "uuid-orders",
  columns: ORDERS.columns.with(0, { name: "line_id", type: "CHAR(36)" }),
  row(random, index) {
    const uuid = [
      hex(random, 4) + hex(random, 4),
      hex(random, 4),
      `4${hex(random, 3)}`,
      `a${hex(random, 3)}`,
      hex(random, 6) + hex(random, 6),
    ];
    return ORDERS.row(random, index).with(0, uuid.join("-"));
  },
};

/** The same order lines, but that one note near the end is the empty string. */
export function ordersWithEmptyString(count) {
  const row = (random, index) =>
    ORDERS.row(random, index).map((value, n) => (index === count - 2 && n === 15 ? "" : value));
  return { ...ORDERS, name: "orders-with-empty-string", row };
}

const WIDE_KINDS = [
  { type: "INT", value: (random) => `${random(1_000_000)}` },
  { type: "DECIMAL(10,2)", value: (random) => cents(random(1_000_000)) },
  { type: "VARCHAR(12)", value: (random) => pick(random, THINGS) },
  { type: "DATE", value: (random) => date(YEAR_START + random(366) * DAY_MS) },
  { type: "SMALLINT", value: (random) => (random(5) === 0 ? null : `${random(1000)}`) },
];
const WIDE_COLUMNS = Array.from({ length: 300 }, (_, n) => ({ name: `c${n}`, ...WIDE_KINDS[n % WIDE_KINDS.length] }));

export const WIDE = {
  name: "wide",
  seed: 3,
  columns: WIDE_COLUMNS,
  row: (random) => WIDE_COLUMNS.map(({ value }) => value(random)),
};

const prose = (random, length) => Array.from({ length }, () => pick(random, PROSE)).join(" ");

export const LONG_TEXT = {
  name: "long-text",
  seed: 4,
  columns: columns({ id: "BIGINT", title: "VARCHAR(200)", body: "TEXT" }),
  row: (random, index) => [`${index + 1}`, prose(random, 6), prose(random, 100 + random(500))],
};

export function createTable(shape, { table = "t", engine = "InnoDB", keyed = false, indexes = [] } = {}) {
  const parts = shape.columns.map(({ name, type }) => `${name} ${type}`);
  if (keyed) parts.push(`PRIMARY KEY (${shape.columns[0].name})`);
  parts.push(...indexes.map((column) => `KEY (${column})`));
  return `CREATE TABLE ${table} (\n  ${parts.join(",\n  ")}\n) ENGINE=${engine} DEFAULT CHARSET=utf8mb4`;
}
