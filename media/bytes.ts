export { asBuffer, concatBytes } from '../model/basics/bytes.js';
