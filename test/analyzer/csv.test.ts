import assert from 'node:assert/strict';
import { csv } from '../../analyzer/output/csv.js';
import { describe } from '../support/suite.js';

describe('CSV', (test) => {
  test('text stays text in CSV', () =>
    assert.equal(csv([{ a: '=1+1', b: 'x,"y"', c: -2 }]), 'a,b,c\n\'=1+1,"x,""y""",-2\n'));

  test('no cell adds a row or drives a terminal', () =>
    assert.equal(csv([{ a: '\t=1\r\n2', b: '\x1b[2J\u202e' }]), 'a,b\n?=1??2,?[2J?\n'));
});
