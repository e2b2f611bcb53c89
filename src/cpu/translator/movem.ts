/** MOVEM in a region, where its register list is known. */
import { registerList } from '../decoder/instruction.ts';
import { hiddenWaits } from '../instructions/movem.ts';
import { Use } from '../plan.ts';
import type { Prepared } from '../prepared.ts';
import type { Emitter } from './emitter.ts';
import type { RegionOperands, Span } from './operands.ts';

function transfers({ size }: Prepared, count: number, use: Use): Span {
  return { size, count, use, waits: (view) => view.waitsFor(size) - hiddenWaits(view.waitsFor(size), size) };
}

export function movemLoad(e: Emitter, i: Prepared, operands: RegionOperands): void {
  const { src, size } = i;
  const registers = registerList(i.extra);
  const place = operands.guard(src, transfers(i, registers.length + 1, Use.Read));
  operands.commit();
  registers.forEach((register, number) => {
    if (src.step !== 0 && register === src.base) return;
    operands.push(place, size, (registers.length - number) * size);
    e.extend(size, true).set(e.writing(register));
  });
  if (src.step !== 0) e.step(src.base, registers.length * size);
}

export function movemStore(e: Emitter, i: Prepared, operands: RegionOperands): void {
  const { dst, size } = i;
  const registers = registerList(i.extra);
  const rest = (registers.length - 1) * size;
  const down = dst.step !== 0;
  const span = transfers(i, registers.length, Use.Write);
  const place = operands.guard(dst, span, dst.base, dst.offset - (down ? rest : 0));
  operands.commit();
  if (down) e.step(dst.base, -size);
  registers.forEach((register, number) =>
    operands.store(place, size, e.reading(register), rest - number * size),
  );
  if (down) e.step(dst.base, -rest);
}
