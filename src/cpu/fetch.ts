/** Instruction fetches that the code cache cannot serve. */
import { AccessFault } from './address-map.ts';
import { BUS_ERROR, FETCH } from './bus.ts';
import { type Core, programSpace } from './core.ts';
import { SSW, Vector } from './exception.ts';

/** Fetches one instruction's words, by true cycles where there is no window. */
export class Fetcher {
  /** What the first word took, which stands for them all. */
  clocks = 0;

  constructor(private readonly core: Core) {}

  /** Throws AccessFault. */
  readonly word = (address: number): number => {
    const { core } = this;
    const { prefetched } = core;
    const early = prefetched?.words[((address - prefetched.address) | 0) / 2];
    if (prefetched && early !== undefined) return this.took(prefetched.clocks, early);
    if (address & 1) throw this.fault(Vector.addressError, address);
    const fc = programSpace(core.context);
    const view = core.map.find(address, fc);
    if (view) return this.took(view.window.wordClocks, core.memory.read(view.offsetOf(address), 2));
    const word = core.bus.read(address >>> 0, 2, fc, FETCH);
    if (word !== BUS_ERROR) return this.took(core.bus.clocks, word);
    core.waits += core.bus.clocks;
    throw this.fault(Vector.busError, address);
  };

  private took(clocks: number, word: number): number {
    this.clocks ||= clocks;
    return word;
  }

  private fault(vector: number, address: number): AccessFault {
    const ssw = SSW.IN | SSW.RW | SSW.SIZ_WORD | programSpace(this.core.context);
    this.core.far = address;
    return new AccessFault(vector, { address: address >>> 0, ssw, data: 0, count: 0 }, null);
  }
}
