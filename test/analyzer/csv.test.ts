import assert from 'node:assert/strict';
import { csv } from '../../analyzer/csv.js';
import { describe } from '../support/suite.js';

describe('CSV', (test) => {
  test('text stays text in CSV', () =>
    assert.equal(csv([{ a: '=1+1', b: 'x,"y"', c: -2 }]), 'a,b,c\n\'=1+1,"x,""y""",-2\n'));
});
