export { matchNames } from "./match-names.js";
export { conventionalName, conventionalNames } from "./name-convention.js";
