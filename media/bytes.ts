export { asBuffer, concatBytes } from '../model/bytes.js';
