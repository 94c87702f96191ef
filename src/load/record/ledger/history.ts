export { LedgerSnapshot as History } from "./snapshot.js";
