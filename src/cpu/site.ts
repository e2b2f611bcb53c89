import { NO_VIEW, type View } from './address-map.ts';
import { Kind, type Operand } from './decoder/instruction.ts';
import { ABSENT } from './decoder/stream.ts';

const MAX_VIEWS = 3;
const NO_VIEWS: readonly View[] = [];

/** An operand, and where its accesses have gone. */
export class Site {
  readonly kind: Kind;
  readonly base: number;
  readonly value: number;
  readonly index: number;
  readonly scale: number;
  readonly step: number;
  /** What to add to the base register, with the decrement of -(An). */
  readonly offset: number;
  /** 16 for a word index, which shifting up and down again sign-extends. */
  readonly indexSpare: number;
  /** The memory that it last reached, and the first few that it ever did. */
  view = NO_VIEW;
  views = NO_VIEWS;
  /** It has read an on-chip register with `CpuBus.poll`. */
  polled = false;

  constructor(
    operand: Operand,
    public fc: number,
  ) {
    this.kind = operand.kind;
    this.base = operand.base;
    this.value = operand.value;
    this.index = operand.index;
    this.scale = operand.scale;
    this.step = operand.step;
    this.indexSpare = operand.longIndex ? 0 : 16;
    this.offset = operand.kind === Kind.PreDecrement ? operand.step : operand.value;
  }

  /** The scaled index, given the registers. */
  indexIn(r: Int32Array): number {
    return ((r[this.index] << this.indexSpare) >> this.indexSpare) << this.scale;
  }

  /** MOVES picks its address space as it runs. */
  moveTo(fc: number): void {
    if (fc !== this.fc) this.view = NO_VIEW;
    this.fc = fc;
  }

  reach(view: View): void {
    this.view = view;
    if (this.views.length < MAX_VIEWS && !this.views.includes(view))
      this.views = this.views === NO_VIEWS ? view.alone : [...this.views, view];
  }
}

/** For accesses that no addressing mode describes. */
export function bareSite(fc: number): Site {
  return new Site(ABSENT, fc);
}
