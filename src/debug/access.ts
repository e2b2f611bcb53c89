/** Registers and memory as a debugger's user sees them. Reading disturbs nothing, and writing takes no time. */
import type { Outcome } from '../bdm/actions.ts';
import type { Bdm } from '../bdm/commands.ts';
import type { Chip } from '../chip/chip.ts';
import { CPU_SPACE, type Size, SUPERVISOR_DATA } from '../cpu/bus.ts';
import { UserError } from '../errors.ts';
import type { Input } from './inputs.ts';
import { type RegisterInfo, type RegisterName, REGISTERS } from './registers.ts';
import { type GuestMemory, packLongs } from './semihosting/guest.ts';

const MBAR_ADDRESS = 0x3ff00;
const A0 = 8;
/** The most that one write may move by true cycles: the size of the module block. */
const MAX_STORE = 0x1000;
const NEARLY_ALL = 0.9;

const BY_NAME = new Map(REGISTERS.map((register) => [register.name, register]));

function lookUp(register: RegisterName | number): RegisterInfo {
  const info = typeof register === 'number' ? REGISTERS[register] : BY_NAME.get(register);
  if (info) return info;
  throw new UserError(
    `There is no register ${register}. The registers are ${[...BY_NAME.keys()].join(', ')}`,
  );
}

export class Access implements GuestMemory {
  constructor(
    private readonly chip: Chip,
    private readonly bdm: Bdm,
    private readonly apply: (input: Input) => Outcome,
  ) {}

  readRegister(register: RegisterName | number): number {
    const { route } = lookUp(register);
    if (route.via === 'mbar') return this.chip.mbar >>> 0;
    if (route.via === 'system') return this.bdm.rsreg(route.code);
    return route.code < A0 ? this.bdm.rdreg(route.code) : this.bdm.rareg(route.code - A0);
  }

  writeRegister(register: RegisterName | number, value: number): void {
    const { route } = lookUp(register);
    if (route.via === 'mbar') this.apply({ kind: 'mbar', value: value >>> 0 });
    else if (route.via === 'system') this.bdm.wsreg(route.code, value);
    else if (route.code < A0) this.bdm.wdreg(route.code, value);
    else this.bdm.wareg(route.code - A0, value);
  }

  read(address: number, length: number): Uint8Array {
    if (!this.meansMbar(address, length, 'sfc')) return this.chip.peek(address, length);
    return packLongs(this.chip.mbar).slice(address - MBAR_ADDRESS, address - MBAR_ADDRESS + length);
  }

  write(address: number, data: Uint8Array, spare = false): boolean {
    const { chip } = this;
    const { length } = data;
    if (length === 0) return true;
    if (this.meansMbar(address, length, 'dfc')) return this.store(address, data, CPU_SPACE);
    if (chip.pokeable(address, length) === length) {
      // History keeps the input, so it needs bytes of its own, and not a small part of a large buffer.
      const adopt = spare && length > NEARLY_ALL * data.buffer.byteLength;
      return this.apply({ kind: 'poke', address, data: adopt ? data : new Uint8Array(data) }) !== null;
    }
    // A device need not answer a peek, so a single operand is simply tried.
    const single = chip.pokeable(address, 1) === 0 && operandSize(address, length) === length;
    const answered = single || (length <= MAX_STORE && chip.peek(address, length).length === length);
    return answered && this.store(address, data, SUPERVISOR_DATA);
  }

  /**
   * Scripts set SFC or DFC to 7 to reach MBAR. So does firmware, which then leaves them so, and therefore every
   * other address stays ordinary memory.
   */
  private meansMbar(address: number, length: number, functionCode: 'sfc' | 'dfc'): boolean {
    const within = address >= MBAR_ADDRESS && address + length <= MBAR_ADDRESS + 4;
    return within && this.chip.cpu.getRegister(functionCode) === CPU_SPACE;
  }

  private store(start: number, data: Uint8Array, fc: number): boolean {
    for (let offset = 0; offset < data.length;) {
      const address = start + offset;
      const size = operandSize(address, data.length - offset);
      const value = data.subarray(offset, offset + size).reduce((sum, byte) => sum * 256 + byte, 0);
      if (this.apply({ kind: 'store', transfer: { address, size, fc, value } }) === null) return false;
      offset += size;
    }
    return true;
  }
}

/** The widest operand that the CPU could move here. */
function operandSize(address: number, remaining: number): Size {
  if (address % 2 !== 0 || remaining === 1) return 1;
  return remaining < 4 ? 2 : 4;
}
