/** Reading and writing CCR and SR. */
import { SR } from '../../core.ts';
import { type Code, W } from '../code.ts';
import { Shared } from '../layout.ts';
import { L } from '../locals.ts';
import type { Writer } from '../writer.ts';
import { assign } from './move.ts';
import type { Translation, Translations } from './types.ts';

function pushSr({ flags }: Writer): Code {
  return flags.pushCcr().word(Shared.SYSTEM).op(W.or);
}

function toCcr(how?: W): Translation {
  return ({ flags }, _, operands) => {
    operands.pushSource();
    if (how !== undefined) flags.pushCcr().op(how);
    flags.fromCcr();
  };
}

/** For the new SR in SRC: leaves if the mode would change, or if the mask would let something in. */
export function checkSr(e: Writer): void {
  const { w } = e;
  w.get(L.SRC)
    .word(Shared.SYSTEM)
    .op(W.xor)
    .by(W.and, SR.TRACE | SR.S);
  w.get(L.SRC).by(W.and, SR.I).word(Shared.LOWEST_MASK).op(W.ltU).op(W.or);
  e.exitIf();
}

export function setSr({ w, flags }: Writer): void {
  w.i32(0).get(L.SRC).by(W.and, SR.SYSTEM).setWord(Shared.SYSTEM).get(L.SRC);
  flags.fromCcr();
}

function toSr(how?: W): Translation {
  return (e, _, operands) => {
    e.w.push(operands.source());
    if (how !== undefined) pushSr(e).op(how);
    e.w.set(L.SRC);
    checkSr(e);
    operands.commit();
    setSr(e);
  };
}

export const STATUS: Translations = {
  moveToCcr: toCcr(),
  andiCcr: toCcr(W.and),
  oriCcr: toCcr(W.or),
  eoriCcr: toCcr(W.xor),
  moveToSr: toSr(),
  andiSr: toSr(W.and),
  oriSr: toSr(W.or),
  eoriSr: toSr(W.xor),

  moveFromCcr(e, _, operands) {
    e.flags.pushCcr();
    assign(e, operands);
  },

  moveFromSr(e, _, operands) {
    pushSr(e);
    assign(e, operands);
  },
};
