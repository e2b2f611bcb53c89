import type { Context } from '../module.ts';
import type { Drive, Level } from '../pins.ts';
import type { Sim40 } from '../sim40/sim40.ts';
import { capture, takePins } from './boundary.ts';
import { CELLS } from './cells.ts';

export interface TapPins {
  readonly tck: Level;
  readonly tms: Level;
  readonly tdi: Level;
}

/** The state that follows on TMS = 0 and on TMS = 1. */
const NEXT = {
  reset: ['idle', 'reset'],
  idle: ['idle', 'selectDr'],
  selectDr: ['captureDr', 'selectIr'],
  captureDr: ['shiftDr', 'exit1Dr'],
  shiftDr: ['shiftDr', 'exit1Dr'],
  exit1Dr: ['pauseDr', 'updateDr'],
  pauseDr: ['pauseDr', 'exit2Dr'],
  exit2Dr: ['shiftDr', 'updateDr'],
  updateDr: ['idle', 'selectDr'],
  selectIr: ['captureIr', 'reset'],
  captureIr: ['shiftIr', 'exit1Ir'],
  shiftIr: ['shiftIr', 'exit1Ir'],
  exit1Ir: ['pauseIr', 'updateIr'],
  pauseIr: ['pauseIr', 'exit2Ir'],
  exit2Ir: ['shiftIr', 'updateIr'],
  updateIr: ['idle', 'selectDr'],
} as const;

const Instruction = { EXTEST: 0b000, SAMPLE: 0b001, HIGH_Z: 0b100, BYPASS: 0b111 } as const;

export interface TapState {
  readonly controller: keyof typeof NEXT;
  readonly instruction: number;
  /** The register between TDI and TDO as "0" and "1", with the bit nearest TDO first. */
  readonly shift: string;
  readonly latches: string;
  readonly tck: Level;
  readonly tdo: Drive;
}

/** The IEEE 1149.1 test access port. Only power-on and TMS reset it. */
export class Tap {
  private state: TapState = {
    controller: 'reset',
    instruction: Instruction.BYPASS,
    shift: '0',
    latches: '1'.repeat(CELLS.length),
    tck: 0,
    tdo: null,
  };

  constructor(
    private readonly context: Context,
    private readonly sim40: Sim40,
    private readonly holdInReset: (held: boolean) => void,
  ) {}

  get tdo(): Drive {
    return this.state.tdo;
  }

  drive({ tck, tms, tdi }: TapPins): void {
    const { state } = this;
    if (tck === state.tck) return;
    if (tck === 1) {
      this.state = { ...state, tck, shift: this.shifted(tdi), controller: NEXT[state.controller][tms] };
    } else if (this.adopt({ ...state, tck, ...this.fallingEdge() })) {
      for (const pin of this.context.pins.all) pin.refresh();
      this.holdInReset(this.state.instruction === Instruction.EXTEST);
    }
  }

  save(): TapState {
    return this.state;
  }

  restore(state: TapState): void {
    this.adopt(state);
  }

  private get scansBoundary(): boolean {
    return this.state.instruction === Instruction.EXTEST || this.state.instruction === Instruction.SAMPLE;
  }

  /** True if the pins may have changed. */
  private adopt(state: TapState): boolean {
    const { instruction, latches } = state;
    const changed = instruction !== this.state.instruction || latches !== this.state.latches;
    this.state = state;
    if (!changed) return false;
    if (instruction === Instruction.EXTEST) takePins(this.context, { latches });
    else takePins(this.context, instruction === Instruction.HIGH_Z ? 'float' : 'system');
    return true;
  }

  private shifted(tdi: Level): string {
    const { controller, instruction, shift, latches } = this.state;
    if (controller === 'shiftDr' || controller === 'shiftIr') return shift.slice(1) + tdi;
    if (controller === 'captureIr') return this.sim40.synthesizer.limping ? '101' : '100';
    if (controller !== 'captureDr') return shift;
    return this.scansBoundary
      ? capture(this.context, instruction === Instruction.EXTEST ? latches : null)
      : '0';
  }

  private fallingEdge(): Partial<TapState> {
    const { controller, shift } = this.state;
    if (controller === 'shiftDr' || controller === 'shiftIr') return { tdo: shift[0] === '1' ? 1 : 0 };
    if (controller === 'reset') return { tdo: null, instruction: Instruction.BYPASS };
    if (controller === 'updateIr')
      return { tdo: null, instruction: parseInt([...shift].reverse().join(''), 2) };
    return controller === 'updateDr' && this.scansBoundary ? { tdo: null, latches: shift } : { tdo: null };
  }
}
